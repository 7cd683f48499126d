"""One made-up test and one made-up spectrum, to be written the way each instrument would."""

from dataclasses import dataclass
from datetime import datetime, timedelta

import numpy as np

START = datetime(2024, 3, 4, 22, 30)
PERIOD_S = 600


@dataclass
class Row:
    n: int
    t: float
    v: float
    i: float
    temp: float
    step: int
    step_t: float
    step_q: float
    q: float
    q_in: float
    q_out: float

    @property
    def when(self):
        return START + timedelta(seconds=self.t)

    def word(self, rest, charge, discharge):
        return rest if self.i == 0 else charge if self.i > 0 else discharge


def _cycle():
    """Rest, discharge, rest and charge of a 2 Ah cell, twice: 27 hours."""
    rows, q_in, q_out = [], 0.0, 0.0
    for step, (current, count) in enumerate([(0, 10), (-0.3, 30), (0, 10), (0.25, 30)] * 2, 1):
        for k in range(1, count + 1):
            moved = abs(current) * PERIOD_S / 3600
            q_in, q_out = q_in + moved * (current > 0), q_out + moved * (current < 0)
            n, net = len(rows) + 1, q_in - q_out
            volts = round(4.1 + 0.4 * net + 0.3 * current, 4)
            measured = n, (n - 1) * PERIOD_S, volts, current, 25 + n % 4 / 4
            rows.append(Row(*measured, step, k * PERIOD_S, k * moved, net, q_in, q_out))
    return rows


ROWS = _cycle()
HERTZ = np.logspace(3, -1, 21)
OHMS = (
    0.02 + 2e-7j * 2 * np.pi * HERTZ + 0.015 / (1 + 1j * HERTZ / 20) + 0.003 / np.sqrt(1j * HERTZ)
)


def truth(field):
    return np.array([getattr(row, field) for row in ROWS], float)


def hms(seconds):
    return f"{seconds // 3600:02.0f}:{seconds // 60 % 60:02.0f}:{seconds % 60:02.0f}"


def log_text(header, line, rows=ROWS):
    return "\n".join([header, *map(line, rows), ""])


def spectrum_text(header, line):
    return "\n".join([header, *map(line, HERTZ.tolist(), OHMS.tolist()), ""])


PLAIN = log_text("time_s,voltage_v,current_a", lambda r: f"{r.t},{r.v},{r.i}")


def save(folder, text, name="input.csv", encoding="utf-8"):
    path = folder / name
    path.write_bytes(text if isinstance(text, bytes) else text.encode(encoding))
    return path


def assert_is_the_log(log):
    np.testing.assert_allclose(log.time_s - log.time_s[0], truth("t"), atol=2e-3)
    np.testing.assert_allclose(log.voltage_v, truth("v"), rtol=1e-9)
    np.testing.assert_allclose(log.current_a, truth("i"), rtol=1e-9)


def assert_is_the_spectrum(spectrum):
    np.testing.assert_allclose(spectrum.frequency_hz, HERTZ, rtol=1e-9)
    np.testing.assert_allclose(spectrum.impedance_ohm, OHMS, rtol=1e-9)


def said(content, *words):
    """Whether one note has all these words."""
    return any(all(word in note for word in words) for note in content.notes)
