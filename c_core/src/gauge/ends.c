#include "ends.h"

#include "count.h"
#include "measure.h"
#include "sensors.h"
#include "spkf.h"
#include "supervisor.h"
#include "tuning.h"

#define ENOUGH_EVIDENCE 2 /* steps */

static int has_tapered(const zg_state *state, const zg_profile *profile, int32_t current)
{
    const int32_t recent = state->memory.branch[0], sustained = state->memory.branch[1];
    return zg_abs(recent) <= profile->taper &&
           zg_max(zg_abs(sustained), current) <= 2 * profile->taper;
}

/* Has the current stopped, after it fell while a charger held the voltage? */
static int charger_has_stopped(zg_state *state, const zg_profile *profile, int32_t voltage,
                               int32_t current)
{
    zg_plateau *plateau = &state->plateau;
    const int32_t v_full = profile->product.v_full, *branch = state->memory.branch;
    if (current <= zg_max(profile->taper, QUIET_CURRENT)) {
        /* An inferred current also fades, as the SOC settles to a resting voltage. A charger's
         * stops. */
        const int sure = zg_has_current_sensor(profile) || v_full > 0 ||
                         current < state->residuals.previous_current / 2;
        const int tapered = sure && plateau->evidence >= ENOUGH_EVIDENCE;
        plateau->voltage = plateau->current = plateau->evidence = 0;
        return tapered && state->charger != ZG_CHARGER_ABSENT;
    }
    const int held = zg_abs(voltage - plateau->voltage) <= PLATEAU_VOLTAGE;
    const int falling = held && current < zg_mul30(plateau->current, TAPER_SHARE);
    /* A fading source also tapers, so without the setting v_full the cell must be near full. */
    const int tapering = v_full > 0
                             ? voltage >= v_full
                             : falling && voltage >= CHARGER_VOLTAGE && branch[2] > QUIET_CURRENT &&
                                   state->filter.mean[ZG_SOC] >= NEARLY_FULL;
    /* Noise or a pulse of charge also lifts the voltage, but has not filled the slower branches. */
    if (tapering && current <= zg_min(MOST_CUT_OFF, 2 * branch[1])) {
        plateau->evidence = zg_min(plateau->evidence + 1, ENOUGH_EVIDENCE + 1);
    } else if (plateau->evidence > 0) { /* the step in which the charger stops is one of these */
        plateau->evidence--;
    } else if (!held) {
        plateau->voltage = voltage;
        plateau->current = current;
    }
    return 0;
}

static void detect_full(zg_gauge *gauge, zg_prediction *prediction)
{
    zg_state *state = &gauge->state;
    const zg_profile *profile = gauge->profile;
    const int32_t current = prediction->conditions.drive[ZG_R0], v_full = profile->product.v_full;
    const int32_t voltage =
        state->pending.voltage - zg_round_shift(state->filter.mean[ZG_VOLTAGE_ERROR], 6);
    const int stopped = charger_has_stopped(state, profile, voltage, current);
    const int tapered = has_tapered(state, profile, current);
    const int cell_full = tapered && voltage >= profile->v_full;
    if (cell_full) {
        /* The offset is learned only on first reaching full, so that a float charge does not move
         * it, and only if a charge was seen rather than guessed, and all of it counted. */
        const int first = !(state->flags & ZG_FLAG_FULL) || state->full_soc < ZG_Q30;
        const int charged = state->memory.branch[2] > QUIET_SIGMA + state->memory.branch_sigma[2];
        zg_anchor_at_full(gauge, prediction, first, charged && state->mode != ZG_UNVERIFIED);
        zg_raise(state, ZG_SOC_CONFIRMED);
        if (charged) {
            zg_raise(state, ZG_CELL_FULL);
        }
    }
    const int32_t soc = state->filter.mean[ZG_SOC];
    if (stopped || cell_full || (tapered && v_full > 0 && voltage >= v_full)) {
        zg_raise(state, ZG_CHARGE_ENDED);
        state->full_soc = zg_max(soc, ZG_Q30 / 2);
    } else if (soc < state->full_soc - END_CHARGE) {
        zg_raise(state, ZG_CHARGE_TAKEN);
    } else {
        state->full_soc = zg_max(state->full_soc, soc);
    }
}

static void detect_empty(zg_state *state, const zg_profile *profile, int32_t current)
{
    /* A motor's inrush also reaches the cut-off, but is far above the load of the last minutes. */
    const int lasting = zg_mul30(current, ZG_Q30 / 3) >= state->memory.branch[1];
    if (state->pending.voltage <= profile->v_min + EMPTY_MARGIN && current <= 0 &&
        (lasting || state->filter.mean[ZG_SOC] < NEARLY_EMPTY)) {
        zg_raise(state, ZG_CUT_OFF);
        state->since_cut_off = 0;
    } else if ((state->flags & ZG_FLAG_EMPTY) && zg_abs(state->since_cut_off) > END_CHARGE) {
        zg_raise(state, ZG_CHARGE_MOVED);
        if (state->since_cut_off < 0) { /* the cell was not empty after all */
            zg_reset_display(state);
        }
    }
}

void zg_detect_ends(zg_gauge *gauge, zg_prediction *prediction)
{
    detect_empty(&gauge->state, gauge->profile, prediction->conditions.drive[ZG_R0]);
    detect_full(gauge, prediction);
}
