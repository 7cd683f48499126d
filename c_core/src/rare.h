/* Marks a function that seldom runs, so that the compiler makes it small rather than fast. */
#ifndef ZGAUGE_RARE_H
#define ZGAUGE_RARE_H

#ifdef __GNUC__
#define ZG_RARE __attribute__((cold))
#else
#define ZG_RARE
#endif

#endif
