"""SOC from a straight line in the 1 kHz impedance, on an ICR-18650M cell."""

import numpy as np

from zgauge.impedance.calibration.design import Design
from zgauge.impedance.calibration.run import calibrate_curve
from zgauge.impedance.lookups.engines import CoreLookups
from zgauge.papers.report import Panel, Report, Row
from zgauge_model.impedance.slices import Outcome
from zgauge_profile import ImpedanceModel, Profile
from zgauge_profile.impedance_model import LinearCurve

TEMPERATURE_C = 25.0
# Table 2, and the line of Eq. 14.
SOC_PCT = np.arange(0.0, 101.0, 10.0)
MAGNITUDE_MOHM = np.array(
    [69.92, 64.74, 64.74, 61.87, 61.87, 61.87, 59.71, 59.71, 57.55, 57.55, 54.67]
)
_INTERCEPT_MOHM, _SLOPE_MOHM = 67.911809, -0.132418


def profile() -> Profile:
    """The bundled profile: the product's own calibration on Table 2."""
    design = Design.of_one_cell(SOC_PCT / 100, TEMPERATURE_C)
    line, _ = calibrate_curve(LinearCurve, design, MAGNITUDE_MOHM / 1e3, frequency_hz=1000.0)
    return Profile(
        name="ICR-18650M",
        credit="Fitted to Table 2 of a paper on online SOC estimation from 1 kHz ripple.",
        impedance=ImpedanceModel(temperature_c=design.slice_c, linear=line),
    )


def reproduce() -> Report:
    model = profile().impedance
    assert model is not None and model.linear is not None
    intercept, slope = model.linear.coefficients[0, :2] * [1e3, 10]
    printed_mohm = _INTERCEPT_MOHM + _SLOPE_MOHM * SOC_PCT
    fitted_mohm = intercept + slope * SOC_PCT
    printed_error = 100 * np.abs(printed_mohm / MAGNITUDE_MOHM - 1)
    fitted_error = 100 * np.abs(fitted_mohm / MAGNITUDE_MOHM - 1)
    inverted_pct = (MAGNITUDE_MOHM - _INTERCEPT_MOHM) / _SLOPE_MOHM
    missed = np.abs(inverted_pct - SOC_PCT)

    lookups = CoreLookups(model)
    found = [lookups.soc("linear", np.array([z / 1e3 + 0j]), TEMPERATURE_C) for z in MAGNITUDE_MOHM]
    answers = [
        (f.soc, f.soc_bound) if f.outcome < Outcome.NO_ROOT else (np.nan,) * 2 for f in found
    ]
    soc_pct, bound_pct = 100 * np.array(answers).T
    core_missed = np.abs(soc_pct - SOC_PCT)
    rows = [
        Row("Line at 0 % / mΩ", _INTERCEPT_MOHM, intercept, ".3f", "Eq. 14 is not least squares"),
        Row("Line's slope / mΩ per point", _SLOPE_MOHM, slope, ".4f"),
        Row(
            "Eq. 14: mean impedance error / %",
            1.567,
            printed_error.mean(),
            ".3f",
            "of the measured value",
        ),
        Row("Eq. 14: worst impedance error / %", 3.222, printed_error.max(), ".2f"),
        Row("Least squares: mean impedance error / %", "", fitted_error.mean(), ".3f"),
        Row("Eq. 14: mean SOC error / points", "< 4", missed.mean(), ".1f", "claim not met"),
        Row("Eq. 14: worst SOC error / points", "", missed.max(), ".1f"),
        Row("C lookup: mean SOC error / points", "", core_missed.mean(), ".1f"),
        Row("C lookup: worst SOC error / points", "", core_missed.max(), ".1f"),
        Row("C lookup: mean bound / points", "", bound_pct.mean(), ".1f"),
    ]
    notes = [
        "The paper's 1.567 % and 4 % are errors in impedance. The line is so shallow that 1 % of "
        "impedance is about 5 points of SOC.",
        "Table 2 divides each error by the larger of the two values.",
        "Eq. 4 must divide the cell's ripple voltage, not the oscillator's, by the ripple current.",
        "The paper gives no temperature; 25 °C is assumed. The bound includes an assumed 2 % "
        "spread between cells. Errors are on the 11 points to which the line was fitted.",
    ]
    lines = {"Eq. 14": (SOC_PCT, printed_mohm), "least squares": (SOC_PCT, fitted_mohm)}
    answered = {"Eq. 14 inverted": (SOC_PCT, inverted_pct), "C lookup": (SOC_PCT, soc_pct)}
    panels = [
        Panel(
            "1 kHz magnitude", "SOC / %", "|Z| / mΩ", lines, {"Table 2": (SOC_PCT, MAGNITUDE_MOHM)}
        ),
        Panel("SOC from it", "True SOC / %", "Answer / %", {"truth": (SOC_PCT, SOC_PCT)}, answered),
    ]
    return Report("SOC from the 1 kHz impedance", rows, notes, panels)
