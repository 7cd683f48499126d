"""The papers that the gauge builds on, recomputed with the product's own code.

A paper is a module here with a function `reproduce() -> Report`, and its name in PAPERS.
"""

import importlib

from zgauge.papers.report import Report

PAPERS = ("ripple-1khz", "two-frequency", "spkf", "charge-polarization")


def reproduce(paper: str) -> Report:
    report: Report = importlib.import_module(f"zgauge.papers.{paper.replace('-', '_')}").reproduce()
    return report
