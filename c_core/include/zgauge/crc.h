/* The checksum of every stored or transmitted format. */
#ifndef ZGAUGE_CRC_H
#define ZGAUGE_CRC_H

#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

/* CRC-32 as in zlib. Pass crc = 0 to start, or an earlier result to continue. */
uint32_t zg_crc32(uint32_t crc, const void *bytes, size_t size);

#ifdef __cplusplus
}
#endif

#endif
