/* Frames: a header, a payload and a CRC-32, COBS-encoded between zero bytes. */
#ifndef FRAME_H
#define FRAME_H

#include <stdbool.h>
#include <stdint.h>

#include "protocol.h"

#define FRAME_HEADER_SIZE 4u
#define FRAME_CRC_SIZE 4u

typedef struct {
    uint8_t version;
    uint8_t code; /* a wire_command, or WIRE_REPLY + a wire_result */
    uint16_t sequence;
    uint8_t payload[WIRE_MAX_PAYLOAD + FRAME_CRC_SIZE];
    uint32_t size; /* of the payload; not sent */
} frame;

/* All zeros is a decoder at the start of a frame. */
typedef struct {
    frame decoded;
    uint32_t count;    /* bytes decoded; stops one past what a frame holds */
    uint8_t run;       /* bytes left in this COBS block */
    bool zero_follows; /* the block stands for a zero, unless it is the last */
} frame_decoder;

/* Take any byte. True when it completes an intact frame, which lasts until the next call. */
bool frame_decode(frame_decoder *decoder, uint8_t byte);

/* Add the CRC and send. */
void frame_send(frame *message);

#endif
