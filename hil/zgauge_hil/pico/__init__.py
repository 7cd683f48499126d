"""An emulated Raspberry Pi Pico with its sensors, around the rp2040py package."""

from importlib.util import find_spec

from zgauge_hil.errors import BoardError


def require_rp2040py() -> None:
    if find_spec("rp2040py") is None:
        raise BoardError(
            "the pico's emulator needs rp2040py; run `pip install 'rp2040py>=0.3.6,<0.4'`, or give "
            "a real board's --port"
        )
