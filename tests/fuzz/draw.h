/* Turns a fuzzer's bytes, or a seed, into values that favour the edges. */
#ifndef DRAW_H
#define DRAW_H

#include <stddef.h>
#include <stdint.h>

#define REQUIRE(condition) ((condition) ? (void)0 : fail(#condition, __FILE__, __LINE__))

__attribute__((noreturn)) void fail(const char *condition, const char *file, int line);

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

/* Gives its bytes while they last, then pseudo-random ones. */
typedef struct {
    const uint8_t *data;
    size_t left;
    uint64_t seed;
} source;

source from_bytes(const uint8_t *data, size_t size);

/* An endless source that four bytes of another decide. */
source branch_off(source *from);

uint32_t draw_bits(source *from, int bytes);

/* Evenly from 0 to count - 1. */
uint32_t draw_below(source *from, uint32_t count);

/* An end of the range, its neighbour, a power of two, or a value of any order of magnitude. */
int32_t draw_in(source *from, int32_t low, int32_t high);
int32_t draw_int32(source *from);
int64_t draw_int64(source *from);

/* A copy on the heap of exactly this size, so that the sanitizer sees any access beyond it. */
uint8_t *exact_copy(const void *bytes, size_t size);

/* Give a stored format its size field and its CRC, so that a parser has to look inside. */
void seal(uint8_t *bytes, size_t size);

#endif
