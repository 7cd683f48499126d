/* Any bytes as a saved state, as they are and with a good CRC. What restores is then run. */
#include <stdlib.h>
#include <string.h>

#include "exercise.h"
#include "zgauge/crc.h"

static void restore(const zg_profile *profile, const uint8_t *bytes, size_t size)
{
    source from = {NULL, 0, zg_crc32(0, bytes, size)};
    zg_gauge gauge, before;
    zg_init(&gauge, profile);
    memcpy(&before, &gauge, sizeof gauge);
    const zg_status status = zg_restore(&gauge, bytes, size);
    if (status != ZG_OK) {
        REQUIRE(status == ZG_CORRUPT || status == ZG_VERSION || status == ZG_FOREIGN);
        REQUIRE(memcmp(&before, &gauge, sizeof gauge) == 0);
        return;
    }
    REQUIRE(profile != NULL);
    check_gauge(&gauge);
    for (int calls = 0; calls < 3; calls++) {
        exercise_gauge(&gauge, profile, &from);
    }
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    uint8_t *sealed = exact_copy(data, size);
    seal(sealed, size);
    restore(&sample_profile, data, size);
    restore(&sample_profile, sealed, size);
    restore(NULL, sealed, size);
    free(sealed);
    return 0;
}
