/* Firmware updates that survive a power cut at any moment.
 *
 * An image is received into the staging slot, and its header is written last, once its CRC has been
 * checked. Until then the active slot is untouched. From then on the staged image is whole, and is
 * copied over the active one at every start until a copy has succeeded. */
#ifndef UPDATE_H
#define UPDATE_H

#include <stdbool.h>

#include "server.h"

extern const command update_commands[];

/* Install the staged image, if there is a whole one. False if that failed. */
bool update_finish(void);

#endif
