/* Update images, and the two slots of flash that hold them. */
#ifndef IMAGE_H
#define IMAGE_H

#include <stdbool.h>
#include <stdint.h>

#include "protocol.h"

#define ACTIVE_SLOT BOOT_SIZE
#define STAGING_SLOT (BOOT_SIZE + SLOT_SIZE)
#define IMAGE_HEADER_SIZE ((uint32_t)sizeof(image_header))

/* Whether this board can take the image that any such header announces. */
wire_result image_check_header(const image_header *header);

/* The size of the image in a slot, header included; 0 unless the header is good. */
uint32_t image_size(uint32_t slot);

/* Whether the program in a slot is the one that a good header announces. */
bool image_matches(uint32_t slot, const image_header *header);

/* Whether a slot holds a whole image for this board. */
bool image_is_whole(uint32_t slot);

#endif
