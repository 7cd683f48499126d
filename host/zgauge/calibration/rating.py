"""Takes the capacity and the voltage limits from the user, or else from the logs."""

import math
from collections.abc import Mapping

import numpy as np

from zgauge.calibration import refusals
from zgauge.calibration.anchoring import MEASURED_CAPACITY_SIGMA, Rating
from zgauge.calibration.chemistry import find_chemistry, plain
from zgauge.calibration.recognition import Match, Prior, Swing, generic_priors, given_prior
from zgauge.calibration.signals import MergedLog, lag
from zgauge.errors import InputError
from zgauge_profile import CellModel

OTHER_CHEMISTRY = "other"
CURVE_CAPACITY_SIGMA = 0.045
LABEL_CAPACITY_SIGMA = 0.065
GUESSED_CAPACITY_SIGMA = 0.16
SHORT_OF_EMPTY = 0.85  # of v_max: no common chemistry has its cut-off above this
_NO_WINDOW = 0.97  # of v_max
_EMPTIED = 1.03  # a capacity within this factor of the deepest discharge is that discharge
_MOSTLY_EMPTIED = 1.25
_AGED = 1.1  # a given capacity this far above the largest possible is corrected
_ANOTHER_BATTERY = 1.4  # and this far above is refused


def _end_v(log: MergedLog) -> float:
    """Return the lowest voltage near the end of the deepest discharge."""
    return float(log.voltage_v[log.depth_ah >= 0.97 * log.depth_ah.max()].min())


def _highest_v(logs: list[MergedLog], swing_ah: float) -> tuple[float, bool]:
    """Return the highest voltage, and whether a charger reached it."""
    volts = np.concatenate([log.voltage_v for log in logs])
    gentle = np.concatenate([abs(log.current_a) <= swing_ah / 5 for log in logs])
    # Regenerative pulses overshoot, so the limit is read where the current is small.
    highest = np.quantile(volts[gentle], 0.9995) if gentle.any() else 0
    highest = float(max(highest, np.quantile(volts, 0.999)))
    charged = any(
        (log.voltage_v[gained > 0.02 * swing_ah] >= 0.995 * highest).any()
        for log in logs
        for gained in [lag(log.current_a, log.step_s, 3600)]  # in about the last hour
    )
    return float(f"{highest:.3g}"), charged


def _find_limits(
    logs: list[MergedLog],
    highest_v: float,
    prior: Prior | None,
    v_min: float | None,
    v_max: float | None,
) -> tuple[float, float, list[str]]:
    volts = np.concatenate([log.voltage_v for log in logs])
    typical, notes = float(np.median(volts)), []
    any_given, both_given = bool(v_min or v_max), bool(v_min and v_max)
    if v_max is None:
        v_max = prior.v_max if prior else highest_v
        source = "from the logs" if v_max == highest_v else "from the chemistry"
        notes.append(f"v_max is taken {source} as {v_max:g} V; --v-max sets it")
    lowest_v = v_min or float(f"{volts[volts > v_max / 4].min(initial=v_max):.3g}")
    if not 0.8 * lowest_v <= typical <= 1.02 * v_max:
        raise InputError(
            f"the logs lie around {typical:.3g} V, outside {lowest_v:g} to {v_max:g} V; "
            "check --v-min and --v-max, which are for the whole pack"
            if any_given
            else f"the logs lie around {typical:.3g} V, far below their highest of {v_max:g} V; "
            "the gauge is for full cells, and cannot model an anode against lithium"
        )
    if not both_given and lowest_v > _NO_WINDOW * min(v_max, highest_v):
        raise InputError(
            f"{lowest_v:g} to {highest_v:g} V is too little of a cell's range to calibrate on; "
            "add a discharge from full to empty, or give --v-min, --v-max and --capacity-ah"
        )
    if v_min is None and lowest_v > SHORT_OF_EMPTY * v_max:
        advice = "add a discharge from full to empty, or give --v-min and --capacity-ah"
        outcome = "if the logs stop short of empty, so will the gauge's 0%"
        if prior:
            v_min, outcome = prior.v_min, f"v_min is taken from the chemistry as {prior.v_min:g} V"
        notes.append(f"the logs end at {lowest_v:g} V, high for a cut-off: {outcome}; {advice}")
    elif v_min is None:
        notes.append(f"v_min is taken from the logs as {lowest_v:g} V; --v-min sets it")
    return v_min or lowest_v, v_max, notes


def _estimated(swing: Swing, match: Match | None) -> tuple[float, float, str]:
    """Return the capacity that the logs show, its standard deviation, and where it is from."""
    deepest = f"the deepest {'discharge' if swing.discharges else 'charge'} in the logs"
    if match is None or match.likely_ah < _EMPTIED * swing.ah:
        return float(f"{swing.ah:.4g}"), MEASURED_CAPACITY_SIGMA, deepest
    mostly = swing.warm and match.likely_ah < _MOSTLY_EMPTIED * swing.ah
    return (
        float(f"{match.likely_ah:.3g}"),
        LABEL_CAPACITY_SIGMA if mostly else GUESSED_CAPACITY_SIGMA,
        f"an estimate: {deepest} is {swing.ah:.4g} Ah, and its voltage says that this is "
        f"{swing.ah / match.likely_ah:.0%} of the cell",
    )


def _find_capacity(
    swing: Swing, match: Match | None, given_ah: float | None, end_v: float, emptied: bool
) -> tuple[float, float, list[str]]:
    short = swing.discharges and not emptied
    found_ah, sigma, source = _estimated(swing, match)
    if short and not match:
        source += f", though it stops at {end_v:.3g} V, short of empty"
    if given_ah is None:
        note = f"the capacity is taken as {found_ah:g} Ah, {source}; --capacity-ah sets it"
        return found_ah, sigma, [note]
    if swing.discharges and swing.ah > 1.3 * given_ah:
        raise InputError(
            f"the logs discharge {swing.ah:.4g} Ah, far more than a capacity of {given_ah:g} Ah; "
            f"{refusals.capacity_advice(swing.ah, given_ah)}"
        )
    # Without a prior, nothing says how much a load left in the cell.
    largest_ah = match.largest_ah if match else math.inf if short else 2 * swing.ah / swing.top_soc
    if swing.discharges and given_ah > _ANOTHER_BATTERY * largest_ah:
        raise InputError(
            f"the logs run down to {end_v:.3g} V on {swing.ah:.4g} Ah, far less than a capacity "
            f"of {given_ah:g} Ah; {refusals.capacity_advice(found_ah, given_ah)}"
        )
    if swing.discharges and swing.ah > _EMPTIED * given_ah:
        # A nameplate figure would put the knee of the curve below 0 %, outside the tables.
        problem = f"the logs discharge {swing.ah:.4g} Ah, more than the {given_ah:g} Ah given"
    elif match and given_ah > _AGED * largest_ah:
        problem = f"the logs show a cell with less than the {given_ah:g} Ah given"
    else:
        return given_ah, MEASURED_CAPACITY_SIGMA, []
    return found_ah, sigma, [f"{problem}, so the capacity is taken as {found_ah:g} Ah, {source}"]


def find_rating(
    logs: list[MergedLog],
    starts: Mapping[int, float],
    start: CellModel | str | None,
    capacity_ah: float | None,
    v_min: float | None,
    v_max: float | None,
) -> tuple[Rating, Prior | None, list[str]]:
    """Return the rating, the prior, and notes on what was inferred.

    `start` is a cell model or a chemistry. Without one, the chemistry is recognised.
    """
    for name, value in (("capacity", capacity_ah), ("v-min", v_min), ("v-max", v_max)):
        if value is not None and not (math.isfinite(value) and value > 0):
            raise InputError(f"the {name} is {value:g}; it must be a positive number")
    if isinstance(start, CellModel):
        v_min, v_max = v_min or start.v_min, v_max or start.v_max
    if v_min and v_max and v_min >= v_max:
        raise InputError(f"v_min ({v_min:g} V) must be below v_max ({v_max:g} V)")
    swings_ah = [float(np.ptp(log.charge_ah)) for log in logs]
    swing_ah = max(swings_ah)
    if swing_ah < 0.02 * (capacity_ah or 0.001):
        raise InputError(
            f"the logs move only {swing_ah:.3g} Ah, too little to calibrate on; add a discharge "
            "from full to empty"
            + (f", or {refusals.capacity_advice(swing_ah, capacity_ah)}" if capacity_ah else "")
        )
    refusals.check_logs(logs)
    deepest = int(np.argmax([log.depth_ah.max() for log in logs]))
    if logs[deepest].depth_ah.max() < swing_ah / 2:  # the logs mainly charge
        deepest = swings_ah.index(swing_ah)
    log = logs[deepest]
    rise = float(log.charge_ah.max()) / swing_ah
    swing = Swing(log, max(starts.get(deepest, 1), 0.05) if rise < 0.03 else 1)

    highest_v, charged = _highest_v(logs, swing_ah)
    _find_limits(logs, highest_v, None, v_min, v_max)  # refuse before looking for a chemistry
    unaided = isinstance(start, str) and plain(start) == OTHER_CHEMISTRY
    if isinstance(start, CellModel):
        priors = [given_prior(start)]
    elif unaided:
        priors = []
    else:
        chemistry = find_chemistry(start) if start else None
        full_v = v_max or (highest_v if charged else None)
        priors = list(generic_priors(chemistry, highest_v, v_min, full_v))
    match = swing.recognise(priors, capacity_ah, insist=start is not None)
    if start and not unaided:
        refusals.check_start(start, match, highest_v)

    prior = match.prior if match else None
    v_min, v_max, notes = _find_limits(logs, highest_v, prior, v_min, v_max)
    end_v = _end_v(log)
    capacity_ah, sigma, more = _find_capacity(
        swing, match, capacity_ah, end_v, end_v <= v_min + 0.1 * (v_max - v_min)
    )
    # A stated capacity is better than a guess from the voltage, unless they disagree.
    if isinstance(start, CellModel) and sigma > MEASURED_CAPACITY_SIGMA:
        stated_ah = start.capacity_ah
        if swing.ah < stated_ah and abs(stated_ah / capacity_ah - 1) < 2 * sigma:
            capacity_ah, sigma = stated_ah, min(sigma, LABEL_CAPACITY_SIGMA)
            more = [f"the logs stop short of empty, so the capacity stays {stated_ah:g} Ah"]
    prior = prior and prior.within(v_min, v_max)
    return Rating(capacity_ah, v_min, v_max, sigma), prior, notes + more
