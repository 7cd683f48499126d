#include "update.h"

#include <string.h>

#include "flash.h"
#include "image.h"
#include "port.h"

static struct {
    bool open;
    image_header header;
    uint32_t received; /* at most header.size, which fits the slot */
} update;

static bool copy_to_active(uint32_t offset, uint32_t size)
{
    return flash_write(ACTIVE_SLOT + offset, port_flash_at(STAGING_SLOT + offset), size);
}

bool update_finish(void)
{
    if (!image_is_whole(STAGING_SLOT)) {
        return true;
    }
    const uint32_t size = image_size(STAGING_SLOT);
    return flash_erase(ACTIVE_SLOT, size) &&
           copy_to_active(IMAGE_HEADER_SIZE, size - IMAGE_HEADER_SIZE) &&
           copy_to_active(0, IMAGE_HEADER_SIZE) && flash_erase(STAGING_SLOT, IMAGE_HEADER_SIZE);
}

static wire_result begin(void)
{
    TAKE(update.header);
    update.open = false;
    update.received = 0;
    const wire_result verdict = image_check_header(&update.header);
    if (verdict != RESULT_OK) {
        return verdict;
    }
    update.open = flash_erase(STAGING_SLOT, IMAGE_HEADER_SIZE + update.header.size);
    return update.open ? RESULT_OK : RESULT_FLASH_FAILED;
}

static wire_result is_open(void)
{
    return update.open ? RESULT_OK : RESULT_BAD_REQUEST;
}

/* The host names no address: the program arrives in order. */
static wire_result receive(void)
{
    const uint32_t size = request_left();
    const uint32_t offset = STAGING_SLOT + IMAGE_HEADER_SIZE + update.received;
    if (size % 4 != 0 || size > update.header.size - update.received) {
        return RESULT_BAD_REQUEST;
    }
    update.received += size;
    update.open = flash_write(offset, request_take(size), size);
    return update.open ? RESULT_OK : RESULT_FLASH_FAILED;
}

static wire_result commit(void)
{
    update.open = false;
    if (update.received != update.header.size || !image_matches(STAGING_SLOT, &update.header)) {
        return RESULT_CORRUPT_IMAGE;
    }
    const bool done =
        flash_write(STAGING_SLOT, &update.header, IMAGE_HEADER_SIZE) && update_finish();
    return done ? RESULT_OK : RESULT_FLASH_FAILED;
}

const command update_commands[] = {
    {COMMAND_UPDATE_BEGIN, sizeof(image_header), NULL, begin},
    {COMMAND_UPDATE_DATA, ANY_SIZE, is_open, receive},
    {COMMAND_UPDATE_COMMIT, 0, is_open, commit},
    {0},
};
