"""How near the truth a display can be asked to stay, given what the product's sensors can tell.

Nothing here looks at the gauge. The doubt about the SOC is the lesser of two: what the voltage
leaves open now, and the doubt of a moment ago plus what the count may have missed since.
"""

import math
from typing import NamedTuple

from lives.plant import ocv_at, soc_at
from lives.product import HOUR, MINUTE, MOST_OFFSET_C

# Times are (seconds, samples), and the longer of the two holds.
SETTLE = (2 * MINUTE, 5)  # a person who changes the battery waits this long for the right number
RECOVER = (15 * MINUTE, 10)  # and this long, after a sensor has been mended
CATCH_UP = (10 * MINUTE, 5)  # the time constant with which a smooth display uses better knowledge
BRIEF_S = 10  # a wrong reading that stands for longer may be believed, until the next ones differ

SLACK_PCT = 5.0  # nobody minds this much, whatever the sensors could tell
LABEL_SLACK_PCT = 8.0  # nor this much, from a gauge that was never calibrated

# How far a rested cell's voltage may lie from the profile's curve. Cells of a chemistry differ by
# their makers' recipes, NMC more than LFP. A rested cell may lie on either branch of hysteresis.
CALIBRATED_CURVE_V = 0.010
LABEL_CURVE_V = {"nmc": 0.060, "lfp": 0.020}
HYSTERESIS_V = {"nmc": 0.004, "lfp": 0.036}
# The share of the drop under load that cannot be corrected for. Age and spread change a calibrated
# cell's resistance, a label gives none, and without a shunt the load itself is unknown.
CALIBRATED_DROP, LABEL_DROP, NO_SHUNT_DROP = 0.4, 0.7, 1.0
LABEL_CAPACITY = 0.05  # how far a new cell's capacity may lie from its label's
UNSEEN_C = 1.0  # what may have flowed, for all the gauge knows, while nothing counted
UNSEEN_JUMP_PCT = 5.0  # more than this, moved uncounted between two samples, is as another battery


class Allowance(NamedTuple):
    """For one sample. The display is not judged while the gauge is still `settling`."""

    settling: bool
    floor_pct: float
    ceiling_pct: float


def voltage_doubt_pct(product, truth):
    """How far from the true SOC lies the furthest one that would explain the voltage as well."""
    chemistry = product.chemistry
    drop_share = LABEL_DROP if product.label else CALIBRATED_DROP
    ocv_v = ocv_at(chemistry, truth.soc_pct)
    error_v = (
        (LABEL_CURVE_V[chemistry] if product.label else CALIBRATED_CURVE_V)
        + HYSTERESIS_V[chemistry]
        + product.voltage.tolerance * ocv_v
        + product.voltage.noise
        + truth.drop_v * (drop_share if product.current else NO_SHUNT_DROP)
    )
    lowest, highest = soc_at(chemistry, ocv_v - error_v), soc_at(chemistry, ocv_v + error_v)
    return max(truth.soc_pct - lowest, highest - truth.soc_pct)


def count_doubt_pct(product, sample, before):
    """What one sample adds to the doubt about the counted charge."""
    hours = (sample.time_s - before.time_s) / HOUR
    if sample.counted_c is None:
        return math.inf if sample.known_s is None else 100 * UNSEEN_C * hours
    shunt = product.current
    share = product.most_fade_pct / 100 + shunt.tolerance + LABEL_CAPACITY * bool(product.label)
    doubt_c = share * abs(sample.counted_c) + MOST_OFFSET_C + shunt.dead_band
    if sample.trouble == "glitch":  # a wrong current cannot always be told from a true one
        doubt_c += abs(sample.counted_c) + product.load_c
    return 100 * doubt_c * hours


def samples_to_settle(product, sample, before, settling):
    """How many samples, from this one on, cannot be expected to show the right number."""
    settle = product.samples_in(*SETTLE)
    if sample.trouble == "outage":
        return 1 + product.samples_in(*RECOVER)
    if sample.trouble in ("start", "swap", "disconnected"):
        return 1 + settle
    if sample.trouble in ("glitch", "inrush"):
        # It may also be the first reading of a battery, or the only news after a sleep.
        lasting = sample.known_s is None or sample.known_s > BRIEF_S
        return 1 + settle if lasting or settling else 0
    unseen_pct = abs(sample.truth.soc_pct - before.truth.soc_pct) * (sample.counted_c is None)
    return settle if unseen_pct > UNSEEN_JUMP_PCT else 0


def allowances(product, samples):
    slack_pct = LABEL_SLACK_PCT if product.label else SLACK_PCT
    catch_up = 1 / product.samples_in(*CATCH_UP)
    found, before, waiting = [], samples[0], 0
    doubt_pct = floor_pct = 0.0
    by_voltage_pct = voltage_doubt_pct(product, before.truth)
    for sample in samples:
        truth = sample.truth
        if truth is not before.truth:
            by_voltage_pct = voltage_doubt_pct(product, truth)
        waiting = max(waiting - 1, samples_to_settle(product, sample, before, waiting > 1))

        counted_pct = doubt_pct + count_doubt_pct(product, sample, before)
        if waiting and sample.trouble not in (None, "inrush"):
            doubt_pct = 0.0 if sample.trouble == "disconnected" else by_voltage_pct
        elif waiting:  # the gauge may start afresh from any sound reading but an inrush's
            doubt_pct = doubt_pct if sample.trouble else max(doubt_pct, by_voltage_pct)
        elif by_voltage_pct >= doubt_pct:
            doubt_pct = min(counted_pct, by_voltage_pct)
        else:
            doubt_pct += catch_up * (by_voltage_pct - doubt_pct)

        # A display may not climb without a charger, so one that was fairly low may stay so.
        margin_pct = slack_pct + doubt_pct * truth.usable_per_soc
        wanted_pct = truth.least_pct - margin_pct
        if waiting or wanted_pct < floor_pct:
            floor_pct = wanted_pct
        elif truth.charging:
            gained_pct = max(truth.least_pct - before.truth.least_pct, 0)
            floor_pct += gained_pct + catch_up * (wanted_pct - floor_pct)
            floor_pct = min(floor_pct, wanted_pct)
        found.append(Allowance(waiting > 0, floor_pct, truth.most_pct + margin_pct))
        before = sample
    return found
