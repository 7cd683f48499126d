"""Vectors for the demodulator, from the simulated analogue chain."""

from dataclasses import replace
from functools import partial

import numpy as np

from zgauge.impedance.measuring.waveform import Waveform
from zgauge.simulator import SimulatedCell
from zgauge.simulator.analogue import build_front_end
from zgauge.verification.checks import Check, Closeness, extreme_value, require_same
from zgauge_core.demod import DemodStatus
from zgauge_hil.verifier import Lockstep
from zgauge_model.impedance import demod

_TOLERANCE_PCT = 0.02
_RESISTOR_OHM = 0.05
_BLOCKS = (1, 3, 128, 60, 501)  # odd ones take the portable path, and the others the tuned one


def _feed(cores: Lockstep, waveform: Waveform, frequency_hz: float) -> demod.Demodulator:
    """Measure on both cores, and return the float model after the same measurement."""
    cores.call("demod_init", waveform.config(frequency_hz))
    for block in np.split(waveform.pairs(), np.cumsum(_BLOCKS)):
        cores.feed(block)
    model = demod.Demodulator(
        demod.DemodConfig(
            sample_rate_hz=waveform.sample_rate_hz,
            frequency_hz=frequency_hz,
            pairs=len(waveform.voltage_codes),
            low_code=waveform.low_code,
            high_code=waveform.high_code,
        )
    )
    model.feed(waveform.voltage_codes, waveform.current_codes)
    return model


def _measure(frequency_hz: float, cycles: int, cores: Lockstep) -> str:
    rng, closeness = np.random.default_rng(1), Closeness(_TOLERANCE_PCT, "%")
    chain = build_front_end(frequency_hz, 2 * _RESISTOR_OHM, rng).detuned(0.02)
    duration_s = cycles / frequency_hz

    model = _feed(cores, chain.record(_RESISTOR_OHM, duration_s, rng), frequency_hz)
    _, scale = cores.call("demod_calibrate", round(_RESISTOR_OHM * 1e9))
    _, scale_ohm = model.calibrate(_RESISTOR_OHM)

    cell = SimulatedCell(capacity_ah=1.0, soc_pct=60.0)
    waveform = chain.record(
        cell.impedance_ohm, duration_s, rng, cell_voltage_v=lambda time_s: 3.7 - 1e-4 * time_s
    )
    expected = _feed(cores, waveform, frequency_hz).read(scale_ohm)
    status, result = cores.call("demod_read", scale)
    require_same("zg_demod_read", "status", DemodStatus(status).name, expected.status.name)
    impedance_ohm = complex(result["real_nohm"], result["imag_nohm"]) / 1e9
    gap_pct = 100 * abs(impedance_ohm / expected.impedance_ohm - 1)
    closeness.require("zg_demod_read", "the impedance", gap_pct)
    return str(closeness)


def _refusals(cores: Lockstep) -> str:
    rng = np.random.default_rng(2)
    chain = build_front_end(1000.0, _RESISTOR_OHM, rng)
    good = chain.record(_RESISTOR_OHM, 0.02, rng)
    for waveform in (
        chain.record(3 * _RESISTOR_OHM, 0.02, rng),
        replace(good, current_codes=2 * good.current_codes),
        replace(good, current_codes=np.full_like(good.current_codes, 2048)),
        replace(good, voltage_codes=rng.integers(1, 4095, len(good.voltage_codes))),
    ):
        expected = _feed(cores, waveform, 1000.0).read(1.0)
        status, _ = cores.call("demod_read", {"real": 1_000_000_000})
        require_same("zg_demod_read", "status", DemodStatus(status).name, expected.status.name)
    return "float model gives the same reasons"


def _extremes(cores: Lockstep) -> str:
    rng = np.random.default_rng(3)
    square = np.where(np.arange(400) % 20 < 10, -32767, 32766)
    loudest = Waveform(
        sample_rate_hz=20.0,
        voltage_codes=square,
        current_codes=np.roll(square, 3),
        low_code=-32768,
        high_code=32767,
    )
    _feed(cores, loudest, 1.0)
    for _ in range(4):
        cores.call("demod_read", extreme_value("zg_demod_scale", rng))
        cores.call("demod_calibrate", extreme_value("int64_t", rng))
    for _ in range(4):
        cores.call("demod_init", extreme_value("zg_demod_config", rng))
    return ""


CHECKS = (
    Check("demodulator: 1 kHz, detuned", partial(_measure, 1000.0, 100)),
    Check("demodulator: 1.45 Hz, drifting", partial(_measure, 1.45, 36)),
    Check("demodulator: refusals", _refusals),
    Check("demodulator: extreme input", _extremes),
)
