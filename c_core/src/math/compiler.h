/* What the core asks of the compiler and knows of the CPU. None of it changes a result. */
#ifndef ZGAUGE_COMPILER_H
#define ZGAUGE_COMPILER_H

/* The Cortex-M0, M0+ and M23 multiply to 32 bits only, and a compiler's 64-bit product is slow on
 * them. On an AVR it is very large. Define ZG_NARROW_MULTIPLY to take their path on any CPU. */
#if (defined(__ARM_ARCH_6M__) || defined(__ARM_ARCH_8M_BASE__) || defined(__AVR__)) &&             \
    !defined(ZG_NARROW_MULTIPLY)
#define ZG_NARROW_MULTIPLY
#endif

/* The wide product and the demodulator's loop have assembly for Cortex-M. Define ZG_PORTABLE to use
 * C alone. */
#if defined(__GNUC__) && defined(__thumb__) && __ARM_ARCH >= 6 && !defined(__ARM_BIG_ENDIAN) &&    \
    !defined(ZG_PORTABLE)
#define ZG_THUMB_ASSEMBLY
#endif

/* The CPU counts the leading zeros of a 32-bit int in one instruction. */
#if defined(__GNUC__) && !defined(ZG_NARROW_MULTIPLY) &&                                           \
    (defined(__ARM_FEATURE_CLZ) || defined(__x86_64__))
#define ZG_HAS_CLZ
#endif

/* Unrolls the short loop that follows, on CPUs with the registers to gain from it. */
#if !defined(ZG_NARROW_MULTIPLY) && !defined(__OPTIMIZE_SIZE__) && !defined(__clang__) &&          \
    defined(__GNUC__) && __GNUC__ >= 8
#define ZG_UNROLL _Pragma("GCC unroll 8")
#else
#define ZG_UNROLL
#endif

/* Keeps a function's locals out of its caller's stack frame. */
#ifdef __GNUC__
#define ZG_OWN_FRAME __attribute__((noinline))
#else
#define ZG_OWN_FRAME
#endif

#endif
