"""The units that headers use, and their size in the units of `zgauge.data`."""

import math
import re
import unicodedata

_PREFIXES = {"": 1.0, "m": 1e-3, "milli": 1e-3, "u": 1e-6, "micro": 1e-6, "n": 1e-9, "k": 1e3}


def _named(spellings: str, size: float = 1.0) -> dict[str, float]:
    return dict.fromkeys(spellings.split(), size)


def _prefixed(spellings: str) -> dict[str, float]:
    return {prefix + base: size for base in spellings.split() for prefix, size in _PREFIXES.items()}


DATE_ORDERS = ("dmy", "mdy", "ymd")
SIZES = {
    "time": _prefixed("s sec secs second seconds")
    | {"millis": 1e-3, "micros": 1e-6}
    | _named("min mins mn minute minutes", 60)
    | _named("h hr hrs hour hours", 3600)
    | _named("d day days", 86400)
    | _named("h:m:s m:s h:m")  # the cells themselves show their size
    | dict.fromkeys(DATE_ORDERS, 1.0),
    "voltage": _prefixed("v volt volts") | {"10mv": 0.01, "100mv": 0.1},
    "current": _prefixed("a amp amps ampere amperes") | {"10ma": 0.01, "100ma": 0.1},
    "charge": _prefixed("ah ahr amphr amphour amphours amperehour")
    | _named("c as coulomb", 1 / 3600),
    "temperature": _named("c k") | {"f": 5 / 9},
    "frequency": _named("hz hertz")
    | {"khz": 1e3, "millihz": 1e-3, "megahz": 1e6, "rad/s": 0.5 / math.pi},
    "impedance": _prefixed("ohm ohms o ?") | {"megaohm": 1e6},
    "angle": _named("deg degs degree degrees ° o ?", math.pi / 180) | _named("rad radian radians"),
    "share": _named("% pct percent") | _named("1 fraction", 100),
    "label": _named("1 # no number"),
    "switch": _named("1 0/1 bool"),
}
ZEROS = {("temperature", "k"): 273.15, ("temperature", "f"): 32.0}
EXAMPLES = {
    "time": "s, ms, min or h",
    "voltage": "V or mV",
    "current": "A, mA or uA",
    "charge": "Ah or mAh",
    "temperature": "degC, degF or K",
    "frequency": "Hz, kHz or mHz",
    "impedance": "ohm or mohm",
    "angle": "deg or rad",
    "share": "% or 1",
    "label": "none",
    "switch": "none",
}

_RESPELLINGS = (  # the odd ones are what a wrong code page makes of Ω, µ and °
    (r"\s*vs\b.*", ""),
    (r"ω|î©|¦ ?\u0327", "ohm"),
    (r"â?μ|[?\ufffd](?=[av])", "u"),
    (r"\ufffd+", "?"),
    (r"[\s()\[\]{}.·*_-]", ""),
    (r"^(d+:?)?h+:m\w*:s.*|^hms$", "h:m:s"),
    (r"^m+(in)?:s+\w*$", "m:s"),
    (r"^ss(x+|ms|s*)$", "s"),
    (r"^h+:m\w*$", "h:m"),
    (r"^(utc|iso\d*|local|[dmy]+/[dmy]+/[dmy]+.*|y+m+d+.+)$", "h:m:s"),
)
_TEMPERATURE = re.compile(r"(?:deg(?:rees?)?|o|[^a-z0-9]*?)([cfk])(?:elsius|ahrenheit|elvin)?")


def spelling(text: str) -> str:
    """A unit without its brackets, spaces and letter case."""
    text = unicodedata.normalize("NFKC", text).lower()
    for pattern, replacement in _RESPELLINGS:
        text = re.sub(pattern, replacement, text)
    return text


def find_unit(text: str, dimension: str, context: str = "") -> str | None:
    """The key in SIZES[dimension] for a unit as written. `context` is the label around it."""
    unit = spelling(text)
    if dimension == "temperature":
        if match := _TEMPERATURE.fullmatch(re.sub(r"[^\x00-\x7f]", "?", unit)):
            return match[1]
        return "c" if unit in ("°", "deg", "?", "¡æ", "â„ƒ") else None
    if unit == "mhz":  # the one unit where both prefixes are likely, so that only case can tell
        unit = "millihz" if "mHz" in text else "megahz" if "MHz" in text else ""
    if unit == "mohm" and re.search("MOhm|MΩ", text) and re.search("[a-z]", context + text):
        unit = "megaohm"
    return unit if unit in SIZES[dimension] else None
