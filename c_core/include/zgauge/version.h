/* The release of this core. CHANGELOG.md says what changed. */
#ifndef ZGAUGE_VERSION_H
#define ZGAUGE_VERSION_H

#define ZG_VERSION_MAJOR 0
#define ZG_VERSION_MINOR 3
#define ZG_VERSION_PATCH 0
#define ZG_VERSION_STRING "0.3.0"

/* For the preprocessor: #if ZG_VERSION_NUMBER >= 200. It is not defined before 0.2.0. */
#define ZG_VERSION_NUMBER (ZG_VERSION_MAJOR * 10000L + ZG_VERSION_MINOR * 100L + ZG_VERSION_PATCH)

#endif
