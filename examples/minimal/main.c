/* A whole integration. In firmware the samples come from your ADC and the saved state goes to
 * flash; here they are standard input and a file, so that it runs on a laptop.
 *
 *     minimal STATE_FILE < samples.txt
 *
 * Each line of input has microvolts, microamperes (positive charges), millidegrees Celsius and the
 * milliseconds since the line before. */
#include <inttypes.h>
#include <stdio.h>

#include "my_cell_profile.h"

static zg_gauge gauge;
static uint8_t saved[ZG_SAVED_SIZE];

static int read_sample(zg_sample *sample)
{
    return scanf("%" SCNd32 "%" SCNd64 "%" SCNd32 "%" SCNu32, &sample->voltage_uv,
                 &sample->current_ua, &sample->temperature_mdegc, &sample->elapsed_ms) == 4;
}

static size_t load(const char *path)
{
    FILE *file = fopen(path, "rb");
    if (file == NULL) {
        return 0;
    }
    const size_t size = fread(saved, 1, sizeof saved, file);
    fclose(file);
    return size;
}

static int store(const char *path, size_t size)
{
    FILE *file = fopen(path, "wb");
    if (file == NULL) {
        return 0;
    }
    const size_t written = fwrite(saved, 1, size, file);
    return fclose(file) == 0 && written == size;
}

int main(int argc, char **argv)
{
    if (argc != 2) {
        fputs("usage: minimal STATE_FILE < samples.txt\n", stderr);
        return 2;
    }
    if (zg_init(&gauge, &my_cell_profile) != ZG_OK) {
        fputs("the profile is invalid\n", stderr);
        return 1;
    }
    if (zg_restore(&gauge, saved, load(argv[1])) != ZG_OK) {
        puts("no saved state: starting from the voltage");
    }

    zg_sample sample;
    while (read_sample(&sample)) {
        zg_update(&gauge, &sample);
        const zg_report report = zg_read(&gauge);
        printf("SOC %" PRId32 " +- %" PRId32 " ppm\n", report.soc_ppm, report.soc_bound_ppm);
    }

    if (!store(argv[1], zg_save(&gauge, saved, sizeof saved))) {
        perror(argv[1]);
        return 1;
    }
    return 0;
}
