#include "flags.h"

#include "tuning.h"

static const struct {
    int32_t enough; /* evidence to set the flag */
    int32_t most;
} rules[ZG_FAULTS] = {
    {STUCK_VOLTAGE, STUCK_VOLTAGE}, /* Q24 of missed movement, which fades in 11 minutes */
    {RECENT_MS, RECENT_MS},         /* ZG_STUCK_CURRENT */
    {RECENT_MS, RECENT_MS},         /* ZG_WRONG_SIGN */
    {FAULT_MS, ZG_MOST_EVIDENCE},   /* ZG_VOLTAGE_FAULT */
    {FAULT_MS, ZG_MOST_EVIDENCE},   /* ZG_CURRENT_FAULT */
    {FAULT_MS, ZG_MOST_EVIDENCE},   /* ZG_TEMPERATURE_FAULT */
};

void zg_change_evidence(zg_state *state, zg_fault fault, int32_t change)
{
    int32_t *evidence = &state->sensors.evidence[fault];
    *evidence = zg_clamp(*evidence + change, 0, rules[fault].most);
    if (*evidence == 0) {
        state->flags &= ~zg_flag_of(fault);
    } else if (*evidence >= rules[fault].enough) {
        state->flags |= zg_flag_of(fault);
    }
}
