/* Answers the host's requests from tables of commands, carrying out each request at most once. */
#ifndef SERVER_H
#define SERVER_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <string.h>

#include "protocol.h"

#define ANY_SIZE 0xFFFFu

typedef struct {
    uint8_t code;
    uint16_t request_size;       /* or ANY_SIZE, which leaves the check to the handler */
    wire_result (*guard)(void);  /* may be NULL; anything but RESULT_OK refuses the request */
    wire_result (*handle)(void); /* NULL ends a table */
} command;

/* tables ends with NULL. HELLO, RESET and READ_FIRMWARE are built in. */
void server_init(wire_role role, const command *const *tables);

/* Handle the bytes that have arrived. True if a request of an open session was answered. */
bool server_poll(void);

/* The rest is for handlers. */

/* The number of request bytes not yet taken. */
uint32_t request_left(void);

/* Step over the next size <= request_left() bytes, and return them, unaligned. */
const uint8_t *request_take(uint32_t size);

/* Append to the reply, which holds WIRE_MAX_PAYLOAD bytes. */
void reply_add(const void *bytes, uint32_t size);

/* Append one of the core's status codes as an int32_t, whatever size its enum has here. */
wire_result reply_status(int32_t status);

/* Serve a request for the part of `bytes` that starts at a 32-bit offset; empty at the end. */
wire_result reply_part(const void *bytes, uint32_t size);

/* Call this once the reply has been sent. */
void reply_then(void (*action)(void));

#define TAKE(variable) memcpy(&(variable), request_take(sizeof(variable)), sizeof(variable))
#define GIVE(variable) reply_add(&(variable), sizeof(variable))

#endif
