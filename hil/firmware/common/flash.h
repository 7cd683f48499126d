/* Checked flash operations. None of them reaches below BOOT_SIZE, where the bootloader is. */
#ifndef FLASH_H
#define FLASH_H

#include <stdbool.h>
#include <stdint.h>

#define FLASH_BLANK 0xFFFFFFFFu

/* The word at an offset. */
uint32_t flash_word(uint32_t offset);

/* Whether the range is erased. */
bool flash_is_blank(uint32_t offset, uint32_t size);

/* Erase the pages of a range that starts at a page, in rising order. True if it is now blank. */
bool flash_erase(uint32_t offset, uint32_t size);

/* Program erased flash from an aligned offset, in rising order. True if it reads back. */
bool flash_write(uint32_t offset, const void *bytes, uint32_t size);

#endif
