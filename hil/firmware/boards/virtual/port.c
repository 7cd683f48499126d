/* A board made of a POSIX process:  BOOTLOADER FLASH-FILE
 *
 * The UART is standard input and output. The flash is a file that behaves like NOR flash. The
 * bootloader really runs what the active slot holds, which is a program for this computer.
 *
 * ZGAUGE_CUT_AT=N cuts the power, with exit status 3, at flash operation N, counted from 0.
 * With ZGAUGE_TEAR=SEED, that operation still changes a random part of its bits. */
#define _POSIX_C_SOURCE 200809L

#include "port.h"

#include <fcntl.h>
#include <poll.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <time.h>
#include <unistd.h>

#define EXIT_POWER_CUT 3
#define POLL_MS 5

static char *bootloader_path;
static char *flash_path;
static uint8_t *flash;
static long operations_left; /* before the cut; negative for no cut */
static uint32_t tear;        /* a random generator's state; 0 for a clean cut */

static struct {
    uint8_t bytes[1024];
    size_t next, size;
} input;

static long setting(const char *name, long otherwise)
{
    const char *text = getenv(name);
    return text == NULL ? otherwise : strtol(text, NULL, 10);
}

static bool map_flash(void)
{
    const int file = open(flash_path, O_RDWR | O_CLOEXEC);
    if (file < 0 || lseek(file, 0, SEEK_END) != FLASH_SIZE) {
        return false;
    }
    flash = mmap(NULL, FLASH_SIZE, PROT_READ | PROT_WRITE, MAP_SHARED, file, 0);
    return flash != MAP_FAILED;
}

/* The application is told in a second argument where the bootloader is. */
int main(int count, char **arguments)
{
    bootloader_path = arguments[count > 2 ? 2 : 0];
    flash_path = arguments[1];
    if (count < 2 || !map_flash()) {
        fprintf(stderr, "give a writable flash file of %lu bytes\n", (unsigned long)FLASH_SIZE);
        return 2;
    }
    operations_left = setting("ZGAUGE_CUT_AT", -1);
    tear = (uint32_t)setting("ZGAUGE_TEAR", 0) * 2654435761u;
    firmware_main();
    return 0;
}

void port_init(void)
{
    setvbuf(stdout, NULL, _IOFBF, BUFSIZ);
}

static bool await_input(int timeout_ms)
{
    struct pollfd line = {STDIN_FILENO, POLLIN, 0};
    if (input.next < input.size) {
        return true;
    }
    fflush(stdout);
    if (poll(&line, 1, timeout_ms) <= 0) {
        return false;
    }
    const ssize_t size = read(STDIN_FILENO, input.bytes, sizeof input.bytes);
    if (size <= 0) {
        exit(0); /* the host has gone */
    }
    input.next = 0;
    input.size = (size_t)size;
    return true;
}

bool port_uart_get(uint8_t *byte)
{
    if (!await_input(POLL_MS)) {
        return false;
    }
    *byte = input.bytes[input.next++];
    return true;
}

void port_uart_put(uint8_t byte)
{
    putchar(byte);
}

void port_idle(void)
{
    (void)await_input(-1);
}

uint32_t port_tick_us(void)
{
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return (uint32_t)now.tv_sec * 1000000u + (uint32_t)(now.tv_nsec / 1000);
}

const uint8_t *port_flash_at(uint32_t offset)
{
    return flash + offset;
}

static uint8_t random_byte(void)
{
    tear ^= tear << 13;
    tear ^= tear >> 17;
    tear ^= tear << 5;
    return (uint8_t)(tear >> 16);
}

/* One flash operation, which takes the bytes at an offset to their target unless power fails. */
static void operate(uint32_t offset, const uint8_t *target, uint32_t size)
{
    if (operations_left != 0) {
        operations_left -= operations_left > 0;
        memcpy(flash + offset, target, size);
        return;
    }
    /* Some operations are torn early and some late: each spares its own share of the bytes. */
    const uint8_t spared = random_byte();
    for (uint32_t i = 0; i < size; i++) {
        const uint8_t reached = random_byte() < spared ? 0 : random_byte();
        flash[offset + i] ^= (uint8_t)((flash[offset + i] ^ target[i]) & reached);
    }
    exit(EXIT_POWER_CUT);
}

void port_flash_erase(uint32_t offset)
{
    uint8_t blank[PAGE_SIZE_BYTES];
    memset(blank, 0xFF, sizeof blank);
    operate(offset, blank, sizeof blank);
}

void port_flash_program(uint32_t offset, uint32_t word)
{
    uint32_t before;
    memcpy(&before, flash + offset, sizeof before);
    word &= before; /* programming only clears bits */
    operate(offset, (const uint8_t *)&word, sizeof word);
}

/* Become another program. As on a real UART, input that has not been handled is lost. */
static void run(char *program)
{
    char *const arguments[] = {program, flash_path, bootloader_path, NULL};
    char left[24];
    snprintf(left, sizeof left, "%ld", operations_left);
    setenv("ZGAUGE_CUT_AT", left, 1);
    fflush(stdout);
    execv(program, arguments);
    perror(program);
}

void port_reset(void)
{
    run(bootloader_path);
    exit(2);
}

void port_start(uint32_t offset, uint32_t size)
{
    char path[4096];
    snprintf(path, sizeof path, "%s.program", flash_path);
    unlink(path);
    const int file = open(path, O_WRONLY | O_CREAT | O_EXCL, 0700);
    const bool written = file >= 0 && write(file, flash + offset, size) == (ssize_t)size;
    if (file >= 0 && close(file) == 0 && written) {
        run(path);
    }
}
