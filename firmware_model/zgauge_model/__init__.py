"""The gauge in float64 and SI units, written to be read beside the C core."""

from zgauge_model.gauge.gauge import Gauge

__all__ = ["Gauge"]
