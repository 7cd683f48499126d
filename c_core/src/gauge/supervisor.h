/* The gauge's modes, and the events that move it between them. docs/algorithms.md draws them. */
#ifndef ZGAUGE_SUPERVISOR_H
#define ZGAUGE_SUPERVISOR_H

#include "zgauge/gauge.h"

/* Saved states hold these numbers. */
typedef enum {
    ZG_STARTING,   /* there is no SOC: the next usable voltage is searched for one */
    ZG_PRESET,     /* an SOC was given, which that search keeps if it fits */
    ZG_SETTLING,   /* the first SOC was a guess, for lack of a sensor, and is searched for again */
    ZG_TRACKING,   /* all charge is counted */
    ZG_UNVERIFIED, /* charge may have moved unseen, so the voltage may overrule the SOC */
    ZG_DETACHED,   /* the battery was out of sight, and the next voltage may be another's */
    ZG_MODES
} zg_mode;

typedef enum {
    ZG_SOC_GIVEN,     /* by the caller */
    ZG_SOC_FOUND,     /* by a search */
    ZG_SOC_GUESSED,   /* by a search that lacked a sensor */
    ZG_SOC_CONFIRMED, /* by the voltage, a full cell, or the last search */
    ZG_SOC_LOST,      /* the voltage or the count contradicts it */
    ZG_CHARGE_UNSEEN, /* in a sleep, between sparse readings, or by a failed current sensor */
    ZG_BATTERY_GONE,  /* no voltage and no current */
    ZG_COUNT_STALE,   /* no sample for a week, which spoils even the best count */
    ZG_OTHER_BATTERY, /* or what may as well be one */
    ZG_CELL_FULL,     /* a charge has tapered at the cell's own full voltage */
    ZG_CHARGE_ENDED,  /* there, or earlier for this product's charger */
    ZG_CHARGE_TAKEN,  /* since then */
    ZG_CUT_OFF,       /* the voltage is at v_min, and the load and the SOC allow it */
    ZG_CHARGE_MOVED,  /* since then, in either direction */
    ZG_EVENTS
} zg_event;

/* Change the mode and the flags as the event's row of the table says. */
void zg_raise(zg_state *state, zg_event event);

/* Does the gauge have an SOC to count from? */
static inline int zg_running(const zg_state *state)
{
    return state->mode > ZG_PRESET;
}

#endif
