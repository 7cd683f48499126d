/* What the core asks of the compiler. None of it changes a result. */
#ifndef ZGAUGE_COMPILER_H
#define ZGAUGE_COMPILER_H

/* The Cortex-M0 multiplies to 32 bits only. Define this to take its path on any CPU. */
#if defined(__ARM_ARCH_6M__) && !defined(ZG_NARROW_MULTIPLY)
#define ZG_NARROW_MULTIPLY
#endif

/* Parts with that CPU are short of flash, and gain little from inlining or unrolling. So ask for
 * size at any level of optimisation. Each further choice saves flash in `make bench`; most stop GCC
 * from holding more values than fit in the eight registers that most instructions can use. */
#if defined(__ARM_ARCH_6M__) && defined(__OPTIMIZE__) && defined(__GNUC__) && !defined(__clang__)
#pragma GCC optimize("Os", "no-thread-jumps", "no-tree-loop-distribute-patterns")
#pragma GCC optimize("no-expensive-optimizations", "no-move-loop-invariants", "no-tree-sra")
#pragma GCC optimize("no-guess-branch-probability", "rename-registers")
#endif

#if !defined(ZG_NARROW_MULTIPLY) && !defined(__OPTIMIZE_SIZE__) && !defined(__clang__) &&          \
    defined(__GNUC__) && __GNUC__ >= 8
#define ZG_UNROLL _Pragma("GCC unroll 8")
#else
#define ZG_UNROLL
#endif

/* ZG_OWN_FRAME keeps a function's locals out of its caller's stack frame. ZG_RARE marks one that
 * seldom runs, so that the compiler makes it small rather than fast. */
#ifdef __GNUC__
#define ZG_OWN_FRAME __attribute__((noinline))
#define ZG_RARE __attribute__((cold))
#else
#define ZG_OWN_FRAME
#define ZG_RARE
#endif

/* Keeps a function apart on the Cortex-M0 alone, where merging it runs short of registers. */
#ifdef __ARM_ARCH_6M__
#define ZG_APART ZG_OWN_FRAME
#else
#define ZG_APART
#endif

#endif
