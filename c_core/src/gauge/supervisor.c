#include "supervisor.h"

/* Short names, for the table's sake. */
enum {
    START = ZG_STARTING,
    PRESET = ZG_PRESET,
    SETTLE = ZG_SETTLING,
    TRACK = ZG_TRACKING,
    UNVER = ZG_UNVERIFIED,
    DETACH = ZG_DETACHED,
    STARTING = ZG_FLAG_STARTING,
    FULL = ZG_FLAG_FULL,
    EMPTY = ZG_FLAG_EMPTY,
    RESTARTED = ZG_FLAG_RESTARTED
};

typedef struct {
    uint8_t next[ZG_MODES]; /* for each present mode */
    uint8_t sets;           /* flags */
    uint8_t clears;
} transition;

/* clang-format off */
static const transition transitions[ZG_EVENTS] = {
    /* From:               START   PRESET  SETTLE  TRACK   UNVER   DETACH   Sets       Clears */
    /* SOC_GIVEN */     {{PRESET, PRESET, TRACK,  TRACK,  TRACK,  DETACH}, 0,         FULL | EMPTY | RESTARTED},
    /* SOC_FOUND */     {{TRACK,  TRACK,  SETTLE, TRACK,  UNVER,  TRACK},  0,         STARTING},
    /* SOC_GUESSED */   {{SETTLE, PRESET, SETTLE, TRACK,  UNVER,  DETACH}, 0,         STARTING},
    /* SOC_CONFIRMED */ {{START,  PRESET, TRACK,  TRACK,  TRACK,  DETACH}, 0,         0},
    /* SOC_LOST */      {{START,  START,  START,  START,  START,  START},  STARTING,  FULL | EMPTY},
    /* CHARGE_UNSEEN */ {{START,  PRESET, UNVER,  UNVER,  UNVER,  DETACH}, 0,         0},
    /* BATTERY_GONE */  {{START,  PRESET, DETACH, DETACH, DETACH, DETACH}, 0,         0},
    /* COUNT_STALE */   {{START,  PRESET, DETACH, DETACH, DETACH, DETACH}, 0,         0},
    /* OTHER_BATTERY */ {{START,  PRESET, SETTLE, TRACK,  UNVER,  DETACH}, RESTARTED, 0},
    /* CELL_FULL */     {{START,  PRESET, SETTLE, TRACK,  UNVER,  DETACH}, 0,         RESTARTED},
    /* CHARGE_ENDED */  {{START,  PRESET, SETTLE, TRACK,  UNVER,  DETACH}, FULL,      EMPTY},
    /* CHARGE_TAKEN */  {{START,  PRESET, SETTLE, TRACK,  UNVER,  DETACH}, 0,         FULL},
    /* CUT_OFF */       {{START,  PRESET, SETTLE, TRACK,  UNVER,  DETACH}, EMPTY,     FULL},
    /* CHARGE_MOVED */  {{START,  PRESET, SETTLE, TRACK,  UNVER,  DETACH}, 0,         EMPTY},
};
/* clang-format on */

void zg_raise(zg_state *state, zg_event event)
{
    const transition *row = &transitions[event];
    state->mode = row->next[state->mode];
    state->flags = (state->flags & ~(uint32_t)row->clears) | row->sets;
}
