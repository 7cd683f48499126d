/* A check that names what failed, and seeded random bits. */
#ifndef COMMON_H
#define COMMON_H

#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>

#define FULL 1000000
#define REQUIRE(condition) ((condition) ? (void)0 : (void)(puts(#condition), exit(1)))

static uint64_t seed = 1;

static uint32_t bits(void)
{
    seed = seed * 6364136223846793005u + 1442695040888963407u;
    return (uint32_t)(seed >> 32);
}

#endif
