"""Compares `zgauge eis fit` with impedance.py: python -m bench.circuits SPECTRA...

Both minimise the same sum, weighted by 1 / |Z|. impedance.py needs a starting point, and is given
one read off each spectrum as a user would. Install it first: .venv/bin/pip install impedance pandas
"""

import sys
import time
import warnings
from collections.abc import Callable

import numpy as np
from impedance.models.circuits import CustomCircuit

from zgauge.data import Spectrum
from zgauge.impedance.circuits import fit_circuit
from zgauge.readers import read_spectra

_THEIRS = {
    "zarc-rc": "L0-R0-p(R1,CPE1)-p(R2,C2)-W0",
    "two-zarc": "L0-R0-p(R1,CPE1)-p(R2,CPE2)-W0",
    "zarc": "R0-p(R1,CPE1)",
}


def guess(spectrum: Spectrum, circuit: str) -> list[float]:
    """Read L, R and W off the spectrum's ends, and share the rest between 100 Hz and 1 Hz."""
    omega, z = 2 * np.pi * spectrum.frequency_hz, spectrum.impedance_ohm
    top, bottom = omega.argmax(), omega.argmin()
    r, arc = z.real.min(), np.ptp(z.real) / 3
    ends = [max(z[top].imag / omega[top], 1e-9), r]
    fast = [arc, (2 * np.pi * 100) ** -0.8 / arc, 0.8]
    slow = [arc, (2 * np.pi) ** -0.8 / arc, 0.8]
    warburg = abs(z[bottom].imag) * np.sqrt(omega[bottom])
    return {
        "zarc-rc": [*ends, *fast, arc, 1 / (2 * np.pi * arc), warburg],
        "two-zarc": [*ends, *fast, *slow, warburg],
        "zarc": [r, *slow],
    }[circuit]


def theirs(spectrum: Spectrum, circuit: str) -> float:
    """Return impedance.py's residual, or NaN where it gives up."""
    model = CustomCircuit(_THEIRS[circuit], initial_guess=guess(spectrum, circuit))
    try:
        with warnings.catch_warnings(action="ignore"):
            model.fit(spectrum.frequency_hz, spectrum.impedance_ohm, weight_by_modulus=True)
    except RuntimeError:
        return np.nan
    shares = model.predict(spectrum.frequency_hz) / spectrum.impedance_ohm - 1
    return float(np.sqrt(np.mean(np.abs(shares) ** 2)))


def ours(spectrum: Spectrum, circuit: str) -> float:
    fit = fit_circuit(spectrum, circuit)
    return fit.residual if fit.converged else np.nan


def main(files: list[str]) -> None:
    spectra = [spectrum for file in files for spectrum in read_spectra(file)]
    fitters: dict[str, Callable[[Spectrum, str], float]] = {"zgauge": ours, "impedance.py": theirs}
    print("circuit   fitter        converged  median %  worst %  CPU s  better by over 1 %")
    for circuit in _THEIRS:
        residuals, seconds = {}, {}
        for name, fitter in fitters.items():
            start = time.process_time()
            residuals[name] = 100 * np.array([fitter(spectrum, circuit) for spectrum in spectra])
            seconds[name] = time.process_time() - start
        for name, found in residuals.items():
            better = (1.01 * found < np.maximum(*residuals.values())).sum()
            print(
                f"{circuit:<10}{name:<14}{np.isfinite(found).sum():>5}/{len(found):<3}"
                f"{np.nanmedian(found):>10.2f}{np.nanmax(found):>9.2f}{seconds[name]:>7.1f}"
                f"{better:>8}",
                flush=True,
            )


if __name__ == "__main__":
    main(sys.argv[1:] or sys.exit(__doc__))
