"""What must hold at every sample, in a user's words.

Each invariant yields the index of every sample that breaks it, and the values that do. Its limits
come from what a person would accept and what the sensors can tell, never from what the gauge does.
"""

import math
from typing import NamedTuple

from lives.allowance import BRIEF_S, RECOVER, SETTLE, allowances
from lives.product import HOUR, LIMITS_V
from zgauge import Flag

FULL_PCT, EMPTY_PCT = 99.5, 0.5  # these round to 100 and to 0
NEARLY_PCT = 10.0  # within a bar of ten of either end, a cell is nearly full or nearly empty
LABEL_NEARLY_PCT = 12.0  # a label's curve is not quite the cell's, even at its steep ends
PCT_PER_VOLTAGE_PCT = 5.0  # near full, 1 % of the voltage is worth this much of an NMC cell
CLIMB_PCT = 5.0  # half a bar of ten; a cell that warms or rests does regain some usable charge
AFTER_CHARGE = (HOUR, 5)  # seconds and samples in which a display may still catch up with a charge
# A true jump, such as an inrush, looks like a glitch until the readings after it agree. For these
# seconds or samples on end, a gauge may say that it left a reading out.
SURPRISE = (3, 3)
RESTORE_PCT = 1.0  # the last digit of the display
# A cell has room for current this many points from the end, and this share from its voltage limit.
ROOM_PCT, ROOM_SHARE = 20.0, 0.04

FAULT_FLAGS = int(
    Flag.IMPLAUSIBLE
    | Flag.STUCK_VOLTAGE
    | Flag.STUCK_CURRENT
    | Flag.WRONG_SIGN
    | Flag.VOLTAGE_FAULT
    | Flag.CURRENT_FAULT
    | Flag.TEMPERATURE_FAULT
)


class Violation(NamedTuple):
    """A run of samples that break one invariant, and the values at the first."""

    invariant: str
    first: int
    last: int
    values: str


def full_only_when_full(product, samples, allowed):
    """100 % is shown only after a charge, or on a nearly full cell."""
    nearly_pct = _nearly_pct(product) + PCT_PER_VOLTAGE_PCT * 100 * product.voltage.tolerance
    for index, sample in _judged(samples, allowed):
        if sample.display_pct >= FULL_PCT and sample.truth.most_pct < 100 - nearly_pct:
            yield index, f"{_shown(sample)}; 100 % needs {100 - nearly_pct:.1f}"


def empty_only_when_empty(product, samples, allowed):
    """0 % is shown only on a nearly empty cell."""
    nearly_pct = _nearly_pct(product)
    for index, sample in _judged(samples, allowed):
        if sample.display_pct < EMPTY_PCT and sample.truth.least_pct > nearly_pct:
            yield index, f"{_shown(sample)}; 0 % needs {nearly_pct:.1f} or less"


def near_the_usable_charge(product, samples, allowed):
    """The display stays near the usable charge."""
    for index, sample in _judged(samples, allowed):
        if values := _astray(sample, allowed[index]):
            yield index, values


def no_climb_without_a_charger(product, samples, allowed):
    """The display does not climb without a charger."""
    grace = product.samples_in(*AFTER_CHARGE)
    lowest_pct, charged_at = math.inf, -math.inf
    for index, sample in enumerate(samples):
        if sample.truth.charging:
            charged_at = index
        if allowed[index].settling or index - charged_at <= grace:
            lowest_pct = math.inf
        lowest_pct = min(lowest_pct, sample.display_pct)
        if sample.display_pct > lowest_pct + CLIMB_PCT:
            yield index, f"{_shown(sample)}, and has climbed from {lowest_pct:.1f}"


def right_after_a_swap(product, samples, allowed):
    """The display is right within two minutes of another battery, or five samples if slower."""
    settle, swapped_at = product.samples_in(*SETTLE), -math.inf
    for index, sample in enumerate(samples):
        if sample.trouble == "swap":
            swapped_at = index
        judged = index - swapped_at <= 2 * settle and not allowed[index].settling
        if judged and (values := _astray(sample, allowed[index])):
            yield index, values


def restore_keeps_the_display(product, samples, allowed):
    """A save and restore at any moment changes the display by less than a point."""
    for index, sample in enumerate(samples):
        shown = {"when restored": sample.restored_pct}
        # After a longer gap, or with a doubtful reading, a restored gauge rightly knows less.
        if product.period_s <= BRIEF_S and not sample.trouble and not allowed[index].settling:
            shown["when restored a sample earlier"] = sample.resumed_pct
        for when, other_pct in shown.items():
            if other_pct is not None and abs(other_pct - sample.display_pct) >= RESTORE_PCT:
                yield index, f"shows {sample.display_pct:.1f} %, but {other_pct:.1f} {when}"


def no_current_before_a_sample(product, samples, allowed):
    """A restored gauge allows no current until it has seen the battery."""
    for index, sample in enumerate(samples):
        if sample.restored_limit_c:
            yield index, f"allows {sample.restored_limit_c:.2g} C straight after a restore"


def faults_clear(product, samples, allowed):
    """Some time after the last fault, every fault flag has cleared."""
    for index, since_fault in _flagged(product, samples):
        if since_fault:
            yield index, f"{_fault_names(samples[index])} has not cleared"


def no_false_alarm(product, samples, allowed):
    """Sound sensors raise no fault flag."""
    for index, since_fault in _flagged(product, samples):
        if not since_fault:
            yield index, f"{_fault_names(samples[index])} with sound sensors"


def current_is_allowed(product, samples, allowed):
    """With sound sensors, current that the cell has room for is never refused for long."""
    patience = product.samples_in(*RECOVER)
    lowest_v = LIMITS_V[product.chemistry][0] * (1 + ROOM_SHARE)
    highest_v = product.charger.voltage_v * (1 - ROOM_SHARE)
    no_charge = no_discharge = 0
    for index, sample in enumerate(samples):
        truth, sound = sample.truth, not _is_faulty(sample)
        can_take = sound and truth.most_pct < 100 - ROOM_PCT and truth.voltage_v < highest_v
        can_give = sound and truth.least_pct > ROOM_PCT and truth.voltage_v > lowest_v
        no_charge = no_charge + 1 if can_take and not sample.charge_limit_c else 0
        no_discharge = no_discharge + 1 if can_give and not sample.discharge_limit_c else 0
        if max(no_charge, no_discharge) > patience:
            what = "charge" if no_charge > no_discharge else "discharge"
            yield index, f"no {what} allowed for {patience} samples, at SOC {truth.soc_pct:.1f} %"


INVARIANTS = (
    full_only_when_full,
    empty_only_when_empty,
    near_the_usable_charge,
    no_climb_without_a_charger,
    right_after_a_swap,
    restore_keeps_the_display,
    no_current_before_a_sample,
    faults_clear,
    no_false_alarm,
    current_is_allowed,
)


def check(product, samples):
    """Return the violations in order of time. Breaches close together make one violation."""
    allowed, gap = allowances(product, samples), product.samples_in(*RECOVER)
    violations = []
    for invariant in INVARIANTS:
        runs = []
        for index, values in invariant(product, samples, allowed):
            if runs and index - runs[-1][1] <= gap:
                runs[-1][1] = index
            else:
                runs.append([index, index, values])
        violations += [Violation(invariant.__name__, *run) for run in runs]
    return sorted(violations, key=lambda violation: violation.first)


def _judged(samples, allowed):
    return ((index, sample) for index, sample in enumerate(samples) if not allowed[index].settling)


def _nearly_pct(product):
    return LABEL_NEARLY_PCT if product.label else NEARLY_PCT


def _shown(sample):
    truth = sample.truth
    return (
        f"shows {sample.display_pct:.1f} % with {truth.least_pct:.1f} to {truth.most_pct:.1f} "
        f"usable, at {truth.voltage_v:.3f} V"
    )


def _astray(sample, allowance):
    _, floor_pct, ceiling_pct = allowance
    if floor_pct <= sample.display_pct <= ceiling_pct:
        return None
    return f"{_shown(sample)}; {max(floor_pct, 0):.1f} to {min(ceiling_pct, 100):.1f} would do"


def _is_faulty(sample):
    """The sensors read an inrush truly. The jump of a swap may look like a fault at first."""
    return sample.trouble not in (None, "start", "inrush")


def _flagged(product, samples):
    """Yield each sample with an overdue fault flag, and whether one has been up since a fault."""
    patience, faulty_at, since_fault = product.samples_in(*RECOVER), -math.inf, False
    surprise, left_out = product.samples_in(*SURPRISE), 0
    for index, sample in enumerate(samples):
        if _is_faulty(sample):
            faulty_at = index
        flags = sample.flags & FAULT_FLAGS
        left_out = left_out + 1 if flags else 0
        flagged = bool(flags) and (flags != Flag.IMPLAUSIBLE or left_out > surprise)
        if index - faulty_at <= patience:
            since_fault = flagged
        elif flagged:
            yield index, since_fault
        else:
            since_fault = False


def _fault_names(sample):
    return Flag(sample.flags & FAULT_FLAGS).name
