"""The papers that the gauge builds on, recomputed with the product's own code.

A paper is a module here with a function `reproduce() -> Report`, and a row in PAPERS.
"""

import importlib

from zgauge.papers.report import Report

PAPERS = {
    "ripple-1khz": "ripple_1khz",
    "two-frequency": "two_frequency",
    "spkf": "spkf",
    "charge-polarization": "charge_polarization",
}


def reproduce(paper: str) -> Report:
    report: Report = importlib.import_module(f"zgauge.papers.{PAPERS[paper]}").reproduce()
    return report
