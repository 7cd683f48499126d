#include "server.h"

#include <string.h>

#include "frame.h"
#include "image.h"
#include "port.h"

static struct {
    wire_role role;
    const command *const *tables;
    frame_decoder decoder;
    uint32_t taken; /* of the request's payload */
    frame reply;    /* kept, to be sent again if the request is repeated */
    bool in_session;
    void (*after_reply)(void);
} server;

uint32_t request_left(void)
{
    return server.decoder.decoded.size - server.taken;
}

const uint8_t *request_take(uint32_t size)
{
    const uint8_t *bytes = server.decoder.decoded.payload + server.taken;
    server.taken += size;
    return bytes;
}

void reply_add(const void *bytes, uint32_t size)
{
    if (size <= WIRE_MAX_PAYLOAD - server.reply.size) {
        memcpy(server.reply.payload + server.reply.size, bytes, size);
        server.reply.size += size;
    }
}

wire_result reply_status(int32_t status)
{
    GIVE(status);
    return RESULT_OK;
}

wire_result reply_part(const void *bytes, uint32_t size)
{
    uint32_t offset;
    TAKE(offset);
    if (offset < size) {
        const uint32_t left = size - offset;
        reply_add((const uint8_t *)bytes + offset,
                  left < WIRE_MAX_PAYLOAD ? left : WIRE_MAX_PAYLOAD);
    }
    return RESULT_OK;
}

void reply_then(void (*action)(void))
{
    server.after_reply = action;
}

static wire_result hello(void)
{
    const wire_hello self = {BOARD_NAME, server.role, WIRE_MAX_PAYLOAD, SLOT_SIZE};
    GIVE(self);
    server.in_session = true;
    return RESULT_OK;
}

static wire_result reset(void)
{
    reply_then(port_reset);
    return RESULT_OK;
}

static wire_result read_firmware(void)
{
    return reply_part(port_flash_at(ACTIVE_SLOT), image_size(ACTIVE_SLOT));
}

static const command built_in[] = {
    {COMMAND_HELLO, 0, NULL, hello},
    {COMMAND_RESET, 0, NULL, reset},
    {COMMAND_READ_FIRMWARE, sizeof(uint32_t), NULL, read_firmware},
    {0},
};

static const command *find(const command *table, uint8_t code)
{
    for (; table->handle != NULL; table++) {
        if (table->code == code) {
            return table;
        }
    }
    return NULL;
}

static wire_result dispatch(const frame *request)
{
    const command *found = find(built_in, request->code);
    for (const command *const *table = server.tables; found == NULL && *table != NULL; table++) {
        found = find(*table, request->code);
    }
    if (request->version != WIRE_VERSION) {
        return RESULT_WRONG_VERSION;
    }
    /* After a restart, nobody knows whether a repeated request has been carried out. */
    if (!server.in_session && request->code != COMMAND_HELLO) {
        return RESULT_NO_SESSION;
    }
    if (found == NULL) {
        return RESULT_UNKNOWN_COMMAND;
    }
    if (found->request_size != ANY_SIZE && found->request_size != request->size) {
        return RESULT_BAD_REQUEST;
    }
    const wire_result allowed = found->guard == NULL ? RESULT_OK : found->guard();
    return allowed == RESULT_OK ? found->handle() : allowed;
}

static void answer(const frame *request)
{
    const bool repeated = server.in_session && request->code != COMMAND_HELLO &&
                          request->sequence == server.reply.sequence;
    server.after_reply = NULL;
    if (!repeated) {
        server.taken = 0;
        server.reply.size = 0;
        server.reply.version = WIRE_VERSION;
        server.reply.sequence = request->sequence;
        server.reply.code = (uint8_t)(WIRE_REPLY | dispatch(request));
    }
    frame_send(&server.reply);
    if (server.after_reply != NULL) {
        server.after_reply();
    }
}

void server_init(wire_role role, const command *const *tables)
{
    server.role = role;
    server.tables = tables;
}

bool server_poll(void)
{
    uint8_t byte;
    /* Returning now and then lets the bootloader keep time on a line that is never quiet. */
    for (int count = 0; count < WIRE_MAX_PAYLOAD && port_uart_get(&byte); count++) {
        /* A reply can only be an echo of our own. */
        if (frame_decode(&server.decoder, byte) && server.decoder.decoded.code < WIRE_REPLY) {
            answer(&server.decoder.decoded);
            return server.in_session;
        }
    }
    return false;
}
