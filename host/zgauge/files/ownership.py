"""Recognises a file, by how it begins, as the earlier output of a command."""

import gzip
import re
import zlib
from pathlib import Path

_HEAD_BYTES = 1 << 14


def _header(*columns: bytes) -> bytes:
    """Match a CSV file whose first line has all these columns."""
    return b"".join(rb"(?=(?:[^\n]*,)?%b[,\r\n])" % column for column in columns)


# Measurements from elsewhere may have the same labels. Ours never pad a number with zeros.
_UNPADDED = rb"(?![\s\S]*\.\d*0[,\n])"
_BDF_LABEL = rb"(?!True SOC)[A-Z][A-Za-z ]*(?: / [A-Za-z%1]+)?"
_BDF = rb"(?=Test Time / s,|[^\n]*Frequency / Hz,)(?:%b,)+%b\n" % (_BDF_LABEL, _BDF_LABEL)
_ESTIMATE = rb"(?![^\n]*,voltage_v[,\r\n])" + _header(b"time_s", b"soc_pct", b"soc_bound_pct")
_BOARD_RUN = _header(b"time_s", b"soc_pct", rb"(?:true_soc_pct|soc_bound_pct)")
_PROFILE = rb"(?=[\s\S]*\bformat_version *=)[\s\S]*\n\[(?:cell|impedance|product)[\].]"
_PLOT = (
    rb"\x89PNG[\s\S]{0,100}Matplotlib|<\?xml[\s\S]{0,1000}Matplotlib|%PDF-1.4\n%\xac\xdc \xab\xba"
    rb"|\xff\xd8\xff\xe0\x00\x10JFIF\x00\x01\x01\x01\x00\x82\x00\x82"  # a JPEG at our 130 dpi
)

OWN_OUTPUTS = {
    "calibrate": _PROFILE,
    "convert": _BDF + _UNPADDED,
    "demo": _PLOT,
    "eis calibrate": _PROFILE,
    "eis demod": rb"(?=Frequency / Hz,)" + _BDF + _UNPADDED,
    "eis fit": _header(b"spectrum", b"converged", b"residual_pct"),
    "eis soc": _header(b"sweep", b"soc_pct", b"outcome"),
    "estimate": _ESTIMATE + rb"|ZGST",
    "export": rb"ZGPF",
    "frontend": rb"\* [^\n]*from zgauge frontend",
    "hil": _BOARD_RUN,
    "monitor": rb"(?!)",  # a recording is a measurement, whoever made it
    "new": _PROFILE,
    "profiles": _PROFILE,
    "reproduce": _PLOT,
    "simulate": _header(b"Test Time / s", b"True SOC / %"),
    "verify": rb"<\?xml[^\n]*\n<testsuites>\s*<testsuite name=",
}
"""For each command that writes files, how they begin. Any command may replace a plot."""


def is_own_output(path: Path, command: str) -> bool:
    """Could `command` have written this file? An empty one holds nothing to lose."""
    with path.open("rb") as file:
        head = file.read(_HEAD_BYTES)
    if head.startswith(b"\x1f\x8b"):
        try:
            with gzip.open(path) as unpacked:
                head = unpacked.read(_HEAD_BYTES)
        except (gzip.BadGzipFile, EOFError, zlib.error):
            return False
    return not head or any(re.match(start, head) for start in (OWN_OUTPUTS[command], _PLOT))
