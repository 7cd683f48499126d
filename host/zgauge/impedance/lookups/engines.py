"""The C lookups behind the float model's interface, so that either can be used."""

from collections.abc import Sequence
from typing import Literal

import numpy as np

from zgauge.data import Array, ComplexArray
from zgauge.errors import InputError
from zgauge.profiles.quantise_impedance import quantise_impedance
from zgauge_core import lookup as core
from zgauge_core.structs import Fields, encode
from zgauge_model.impedance.lookup import (
    History,
    Temperature,
    lookup_cubic,
    lookup_linear,
    lookup_temperature,
)
from zgauge_model.impedance.randles import fit_randles
from zgauge_model.impedance.slices import Lookup, Outcome
from zgauge_model.impedance.tones import HealthLookup, lookup_health, lookup_tones
from zgauge_model.prior import Prior
from zgauge_profile import ImpedanceModel

Method = Literal["linear", "cubic", "tones"]
METHODS: tuple[Method, ...] = ("linear", "cubic", "tones")


def frequencies(model: ImpedanceModel, method: Method) -> Array:
    """Where a method that the model has measures, in the order it takes its readings."""
    return np.array(getattr(model, method).frequency_hz, ndmin=1)


class FloatLookups:
    """The float model's lookups, by name. A method must be in the model."""

    def __init__(self, model: ImpedanceModel) -> None:
        self.model = model

    def soc(
        self,
        method: Method,
        tones_ohm: ComplexArray,
        temperature_c: float,
        history: History | None = None,
    ) -> Lookup:
        if method == "linear":
            return lookup_linear(self.model, tones_ohm[0], temperature_c)
        if method == "tones":
            return lookup_tones(self.model, tones_ohm, temperature_c)
        assert self.model.cubic is not None
        circle = fit_randles(tones_ohm[0], tones_ohm[1], self.model.cubic.frequency_hz[0])
        return lookup_cubic(self.model, circle, temperature_c, history)

    def health(
        self, tones_ohm: ComplexArray, temperature_c: float, prior: Prior | None = None
    ) -> HealthLookup:
        return lookup_health(self.model, tones_ohm, temperature_c, prior)

    def temperature(self, tone_ohm: complex) -> Temperature:
        return lookup_temperature(self.model, tone_ohm)


class CoreLookups:
    """The same through the C core."""

    def __init__(self, model: ImpedanceModel) -> None:
        self.model = model
        self._fields = quantise_impedance(model)
        self._core = core.Lookups(encode("zg_impedance_profile", self._fields))

    def soc(
        self,
        method: Method,
        tones_ohm: ComplexArray,
        temperature_c: float,
        history: History | None = None,
    ) -> Lookup:
        tones, mdegc = to_tones(tones_ohm), _integer(temperature_c * 1e3)
        if method == "linear":
            return to_lookup(self._core.linear(tones[0], mdegc))
        if method == "tones":
            return to_lookup(self._core.tones(tones, mdegc))
        circle = core.fit_randles(tones, int(self._fields["cubic_millihz"][0]))
        past = history and (_integer(history.last_soc * 1e6), _integer(history.moved * 1e6))
        return to_lookup(self._core.cubic(circle, mdegc, past))

    def health(
        self, tones_ohm: ComplexArray, temperature_c: float, prior: Prior | None = None
    ) -> HealthLookup:
        known = prior and [_integer(share * 1e6) for share in prior]
        found = self._core.health(to_tones(tones_ohm), _integer(temperature_c * 1e3), known)
        outcome, *millionths = found.values()
        return HealthLookup(Outcome(outcome), *(each / 1e6 for each in millionths))

    def temperature(self, tone_ohm: complex) -> Temperature:
        found = self._core.temperature(to_tones([tone_ohm])[0])
        return Temperature(
            Outcome(found["outcome"]), found["temperature_mdegc"] / 1e3, found["bound_mdegc"] / 1e3
        )


Lookups = FloatLookups | CoreLookups


def open_lookups(model: ImpedanceModel, engine: str) -> Lookups:
    if engine not in ("c", "float"):
        raise InputError(f'the engine is "c" or "float", not {engine!r}')
    return CoreLookups(model) if engine == "c" else FloatLookups(model)


def _integer(value: float) -> int:
    """Saturate, so that the core itself refuses what is out of all range."""
    return round(min(max(value, -(2**31)), 2**31 - 1))


def to_tones(tones_ohm: Sequence[complex] | ComplexArray) -> list[core.Tone]:
    return [(_integer(tone.real * 1e6), _integer(tone.imag * 1e6)) for tone in tones_ohm]


def to_lookup(fields: Fields) -> Lookup:
    low, high = fields["root_ppm"]
    soc, bound = fields["soc_ppm"] / 1e6, fields["soc_bound_ppm"] / 1e6
    return Lookup(Outcome(fields["outcome"]), soc, bound, (low / 1e6, high / 1e6))
