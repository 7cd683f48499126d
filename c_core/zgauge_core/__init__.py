"""The C core, through cffi, in the integer units of its headers."""

from zgauge_core.errors import CoreError
from zgauge_core.gauge import Gauge

__all__ = ["CoreError", "Gauge"]
