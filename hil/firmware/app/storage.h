/* The profile and the state in flash. */
#ifndef STORAGE_H
#define STORAGE_H

#include "app.h"
#include "store.h"

/* Called whenever a stored profile has been taken up. `own` stays where it is, and no trial touches
 * it. Returns whether the board will feed that gauge from its own sensors. */
typedef bool (*storage_listener)(application *own, record packed);

/* Take up the stored profile and the saved state, as far as they can be used. A board without
 * sensors passes NULL. */
void storage_start(storage_listener on_load);

/* Write the state of the board's own gauge to flash. */
bool storage_save(void);

#endif
