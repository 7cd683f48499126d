"""SOC and health from sweeps, through the calibrated lookups."""

from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np

from zgauge.data import DEFAULT_TEMPERATURE_C, Spectrum
from zgauge.errors import InputError
from zgauge.impedance.lookups.engines import METHODS, Lookups, Method, frequencies, open_lookups
from zgauge.impedance.lookups.sampling import sample
from zgauge_model.impedance.lookup import History
from zgauge_model.impedance.slices import Lookup, Outcome
from zgauge_model.prior import Prior
from zgauge_profile import ImpedanceModel, Profile


@dataclass(frozen=True)
class ImpedanceSoc:
    """What one sweep says. Bounds are three standard deviations; None is no answer.

    `outcome` is found, nearest, two_roots, no_root, flat, degenerate, uncalibrated or
    missing_tones. `roots_pct` has the lowest and highest SOC that fit. `temperature_c` is the one
    the lookup used, and `thermometer_c` the one that the impedance itself suggests.
    `soh_pct` is the health, which tones gives if it was calibrated on cells of several ages.
    """

    outcome: str
    temperature_c: float
    soc_pct: float | None = None
    soc_bound_pct: float | None = None
    roots_pct: tuple[float, float] | None = None
    thermometer_c: float | None = None
    thermometer_bound_c: float | None = None
    soh_pct: float | None = None
    soh_bound_pct: float | None = None


def choose_method(profile: Profile, method: str | None) -> Method:
    """Check that the profile has a method; by default take the strongest that it has."""
    model = profile.impedance
    present = [name for name in METHODS if getattr(model, name, None)]
    if not present:
        raise InputError(
            f"profile {profile.name!r} has no impedance tables; run `zgauge eis calibrate`"
        )
    for name in reversed(present):
        if method in (None, name):
            return name
    raise InputError(f"profile {profile.name!r} has no {method} lookup, only {', '.join(present)}")


def soc_from_impedance(
    spectra: Iterable[Spectrum],
    profile: Profile,
    method: Method | None = None,
    *,
    last_soc_pct: float | None = None,
    moved_pct: float = 0.0,
    engine: str = "c",
) -> list[ImpedanceSoc]:
    """Look up the SOC of each spectrum by "linear", "cubic" or "tones", by default the strongest.

    Where the cubic has two roots, `last_soc_pct` and the SOC `moved_pct` since then decide. A
    spectrum without a temperature takes it from the profile's thermometer, if there is one.
    """
    chosen = choose_method(profile, method)
    tables = profile.pack.impedance
    assert tables is not None
    if last_soc_pct is not None and not (0 <= last_soc_pct <= 100 and abs(moved_pct) <= 100):
        raise InputError("the last SOC must be from 0 to 100 %, and the move within 100 points")
    history = None if last_soc_pct is None else History(last_soc_pct / 100, moved_pct / 100)
    lookups = open_lookups(tables, engine)
    return [look_up(lookups, chosen, spectrum, history) for spectrum in spectra]


def look_up(
    lookups: Lookups,
    method: Method,
    spectrum: Spectrum,
    history: History | None = None,
    prior: Prior | None = None,
) -> ImpedanceSoc:
    """Run one lookup on one sweep. The history serves cubic, and the prior tones."""
    sensed_c, sensed_bound_c = _thermometer(lookups, spectrum)
    slice_c = lookups.model.temperature_c
    fallback_c = float(np.clip(DEFAULT_TEMPERATURE_C, slice_c[0], slice_c[-1]))
    temperature_c = next(
        t
        for t in (spectrum.temperature_c, sensed_c, fallback_c)
        if t is not None and np.isfinite(t)
    )
    result = ImpedanceSoc(
        "missing_tones", temperature_c, thermometer_c=sensed_c, thermometer_bound_c=sensed_bound_c
    )
    tones_ohm = sample(spectrum, frequencies(lookups.model, method))
    if not np.isfinite(tones_ohm).all():
        return result
    if method == "tones":
        both = lookups.health(tones_ohm, temperature_c, prior)
        found = Lookup(both.outcome, both.soc, both.soc_bound, (both.soc, both.soc))
        if both.soh:
            if spectrum.temperature_c is None:
                found = _without_thermometer(lookups.model, found, sensed_bound_c)
            result = replace(result, soh_pct=100 * both.soh, soh_bound_pct=100 * both.soh_bound)
    else:
        found = lookups.soc(method, tones_ohm, temperature_c, history)
    result = replace(result, outcome=found.outcome.name.lower())
    if found.outcome >= Outcome.NO_ROOT:
        return result
    roots = 100 * found.roots[0], 100 * found.roots[1]
    return replace(
        result, soc_pct=100 * found.soc, soc_bound_pct=100 * found.soc_bound, roots_pct=roots
    )


def _without_thermometer(model: ImpedanceModel, found: Lookup, bound_c: float | None) -> Lookup:
    """Age looks much like cold, so the doubt in a guessed temperature joins the SOC's bound."""
    assert model.tones is not None
    doubt_c = float(np.ptp(model.temperature_c)) if bound_c is None else bound_c
    bound = found.soc_bound + model.tones.floor_rise_per_k * doubt_c
    return replace(found, soc_bound=min(bound, 1))


def _thermometer(lookups: Lookups, spectrum: Spectrum) -> tuple[float | None, float | None]:
    model = lookups.model
    if model.thermometer and model.linear:
        tone_ohm = sample(spectrum, model.linear.frequency_hz)[0]
        if np.isfinite(tone_ohm):
            found = lookups.temperature(tone_ohm)
            if found.outcome is Outcome.FOUND:
                return found.temperature_c, found.bound_c
    return None, None
