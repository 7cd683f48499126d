"""What the core is measured on. Each run_ function makes plain C calls on `core`, a Twin."""

import functools
from dataclasses import replace
from typing import Any

import numpy as np

from bench.image import BenchError
from zgauge.data import Log, Spectrum
from zgauge.impedance.calibration.run import calibrate_impedance
from zgauge.impedance.lookups.engines import frequencies, to_tones
from zgauge.impedance.measuring.waveform import scale_fields
from zgauge.profiles.packed import pack_profile
from zgauge.profiles.quantise_impedance import quantise_impedance
from zgauge.profiles.store import load_profile
from zgauge.simulator import SimulatedCell, simulate, typical_sensor
from zgauge.simulator.analogue import build_front_end
from zgauge_core._native import ffi, lib
from zgauge_core.structs import encode
from zgauge_profile import ImpedanceModel

PROFILE = "panasonic-18650pf"
CAPACITY_AH = 2.9
RUNS = [  # SOC at the start, ambient temperature, seconds between samples, load
    (70, 25, 1, ["drive 1C 8min", "rest 1min"]),
    (35, -5, 1, ["drive C/2 6min"]),
    (90, 12, 20, ["charge C/2", "rest 5min"]),
    (8, 35, 10, ["discharge C/2", "rest 2min"]),
    (50, 20, 3600, ["rest 1d"]),
]
TICK_EVERY = 3  # samples; it shares no factor with the periods of the filter's work
TICK = ("zg_update", "zg_read", "zg_read_limits", "zg_read_remaining", "zg_display")
STRING_CELLS, STRING_TICKS = 16, 10
HORIZON_MS, POLARIZATION_UV = 10_000, 80_000
DMA_PAIRS = 256


@functools.cache
def _logs() -> list[Log]:
    logs = []
    for soc_pct, ambient_c, period_s, steps in RUNS:
        cell = SimulatedCell(capacity_ah=CAPACITY_AH, soc_pct=soc_pct, ambient_c=ambient_c)
        logs.append(simulate(cell, steps, period_s=period_s, sensor=typical_sensor(cell)).log)
    return logs


def _unpacked(core: Any, profile_name: str) -> Any:
    packed, profile = pack_profile(load_profile(profile_name)), ffi.new("zg_profile *")
    status = core.zg_unpack_profile(profile, ffi.from_buffer("uint8_t[]", packed), len(packed))
    _expect(status == lib.ZG_OK)
    return profile


def run_gauge(core: Any, profile_name: str = PROFILE) -> list[tuple[int, bool]]:
    """Follow each run from a cold start.

    Returns each update's elapsed_ms, 0 at a start, and whether the rest of a tick followed it.
    """
    profile, updates = _unpacked(core, profile_name), []
    for log in _logs():
        gauge = ffi.new("zg_gauge *")
        _expect(core.zg_init(gauge, profile) == lib.ZG_OK)
        for row, sample in enumerate(_samples(log)):
            core.zg_update(gauge, ffi.new("zg_sample *", sample))
            ticks = row % TICK_EVERY == 0
            _read_outputs(core if ticks else lib, gauge)
            updates.append((sample["elapsed_ms"], ticks))
        core.zg_read_health(gauge)
        core.zg_fuse(gauge, lib.zg_read(gauge).soc_ppm, 30_000)
        prior = core.zg_read_prior(gauge)
        core.zg_fuse_health(gauge, prior.soh_ppm, prior.soh_bound_ppm // 2)
        saved = ffi.new("uint8_t[]", lib.ZG_SAVED_SIZE)
        core.zg_save(gauge, saved, len(saved))
        _expect(core.zg_restore(gauge, saved, len(saved)) == lib.ZG_OK)
    return updates


def run_string(core: Any, profile_name: str = PROFILE) -> None:
    """Update a string of cells within 4 mV of each other, and read it, along the first drive."""
    profile, gauges = _unpacked(lib, profile_name), ffi.new("zg_gauge[]", STRING_CELLS)
    offsets_uv = np.random.default_rng(0).integers(-4000, 4000, STRING_CELLS)
    for cell in range(STRING_CELLS):
        lib.zg_init(gauges + cell, profile)
    for row, sample in enumerate(_samples(_logs()[0])[: 31 * STRING_TICKS]):
        counted = core if row % 31 == 30 else lib
        for cell, offset_uv in enumerate(offsets_uv):
            own = sample | {"voltage_uv": sample["voltage_uv"] + offset_uv}
            counted.zg_update(gauges + cell, ffi.new("zg_sample *", own))
        counted.zg_read_series(gauges, STRING_CELLS, HORIZON_MS, POLARIZATION_UV)


def _read_outputs(core: Any, gauge: Any) -> None:
    core.zg_read(gauge)
    core.zg_read_remaining(gauge)
    core.zg_read_limits(gauge, HORIZON_MS, POLARIZATION_UV)
    core.zg_display(gauge)


def _samples(log: Log) -> list[dict[str, int]]:
    columns = {
        "current_ua": 1e6 * log.current_a,
        "voltage_uv": 1e6 * log.voltage_v,
        "temperature_mdegc": 1e3 * log.temperature_c,
        "elapsed_ms": 1e3 * np.diff(log.time_s, prepend=log.time_s[0]),
    }
    return [
        {name: round(values[row]) for name, values in columns.items()} for row in range(len(log))
    ]


def run_demod(core: Any, sample_rate_hz: float = 20e3, block: int = DMA_PAIRS) -> int:
    """Measure a cell for 100 ms at 1 kHz, 2 % off frequency. Returns the pairs that were used."""
    rng = np.random.default_rng(0)
    chain = build_front_end(1000, 0.05, rng).detuned(0.02)
    chain = replace(chain, adc=replace(chain.adc, sample_rate_hz=sample_rate_hz))
    wave = chain.record(SimulatedCell().impedance_ohm, 0.1, rng)
    demod, pairs = ffi.new("zg_demod *"), wave.pairs()
    core.zg_demod_init(demod, ffi.new("zg_demod_config *", wave.config(1000)))
    for part in np.split(pairs, range(block, len(pairs), block)):
        if demod.status == lib.ZG_DEMOD_BUSY:
            core.zg_demod_feed(demod, ffi.from_buffer("uint32_t[]", part), len(part))
    scale = ffi.new("zg_demod_scale *", scale_fields(0.05))
    _expect(core.zg_demod_read(demod, scale, ffi.new("zg_demod_result *")) == lib.ZG_DEMOD_OK)
    core.zg_demod_calibrate(demod, 50_000_000, scale)
    return int(demod.segments * demod.points * demod.pairs_per_point)


@functools.cache
def _impedance_model() -> ImpedanceModel:
    """Nearly the largest tables that the core holds: 4 temperatures by 21 SOCs, for 8 tones."""
    hertz = np.geomspace(0.05, 1000, 20)
    spectra = []
    for seed, ambient_c, soc_pct in np.ndindex(3, 4, 21):
        state = {"soc_pct": 5.0 * soc_pct, "ambient_c": 15.0 * ambient_c - 5}
        impedance_ohm = SimulatedCell(spread_seed=seed, **state).impedance_ohm(hertz)
        spectra.append(Spectrum(hertz, impedance_ohm, *state.values(), name=str(seed)))
    return calibrate_impedance(spectra).profile.impedance


def run_lookups(core: Any) -> None:
    """Look a cell up at several SOCs, between calibrated temperatures."""
    model = _impedance_model()
    profile = ffi.new("zg_impedance_profile *")
    ffi.buffer(profile)[:] = encode("zg_impedance_profile", quantise_impedance(model))
    for soc_pct in (12, 38, 63, 91):
        cell = SimulatedCell(soc_pct=soc_pct, ambient_c=18, spread_seed=1)
        linear, cubic, tones = (
            ffi.new("zg_tone[]", to_tones(cell.impedance_ohm(frequencies(model, method))))
            for method in ("linear", "cubic", "tones")
        )
        core.zg_lookup_linear(profile, linear, 18_000)
        circle = ffi.new("zg_randles *", core.zg_fit_randles(cubic, profile.cubic_millihz[0]))
        history = ffi.new("zg_history *", [soc_pct * 10_000 + 20_000, -20_000])
        found = [
            core.zg_lookup_cubic(profile, circle, 18_000, history),
            core.zg_lookup_tones(profile, tones, 18_000),
            core.zg_lookup_temperature(profile, linear),
        ]
        _expect(all(answer.outcome < lib.ZG_LOOKUP_NO_ROOT for answer in found))
    _look_up_health(core)


def _look_up_health(core: Any) -> None:
    """The bundled ageing table fills the core's: 3 healths by 4 temperatures by 16 SOCs."""
    model = load_profile("simulated-nmc").impedance
    profile = ffi.new("zg_impedance_profile *")
    ffi.buffer(profile)[:] = encode("zg_impedance_profile", quantise_impedance(model))
    cell = SimulatedCell(soc_pct=63, ambient_c=18, fade_pct=20, impedance_ageing=1)
    tones = ffi.new("zg_tone[]", to_tones(cell.impedance_ohm(frequencies(model, "tones"))))
    prior = ffi.new("zg_prior *", [620_000, 30_000, 1_000_000, 300_000])
    _expect(core.zg_lookup_health(profile, tones, 18_000, prior).soh_ppm > 0)


def _expect(answered: bool) -> None:
    if not answered:
        raise BenchError("the core refused the bench's input, so the counts would be too low")
