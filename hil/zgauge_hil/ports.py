"""Serial ports: listing them, opening one, and saying why that failed."""

import errno
from typing import Any
from urllib.parse import urlsplit

import serial

from zgauge_hil.errors import BoardError

BAUD = 115_200
_READ_TIMEOUT_S = 0.01
_WRITE_TIMEOUT_S = 5.0
_NETWORKED = ("socket", "rfc2217")

_MISSING = "does not exist; plug the board in and look for its port with `zgauge boards`"
_BUSY = "is busy; close the terminal or other program that has it open"
_FORBIDDEN = (
    "may not be opened by you; on Linux, join the group that owns it (often dialout) and log in "
    "again; on Windows, close the program that has it open"
)
_NOT_SERIAL = "is not a serial port; `zgauge boards` lists them"
_ADVICE = {
    errno.ENOENT: _MISSING,
    errno.ENODEV: _MISSING,
    errno.ENXIO: _MISSING,
    errno.EBUSY: _BUSY,
    errno.EAGAIN: _BUSY,
    errno.EACCES: _FORBIDDEN,
    errno.EPERM: _FORBIDDEN,
    errno.EISDIR: _NOT_SERIAL,
    errno.ENOTTY: _NOT_SERIAL,
    errno.ECONNREFUSED: "refuses the connection; start the board's server or emulator first",
}
# On Windows, pyserial keeps only the name of the cause.
_NAMED_CAUSES = {"FileNotFoundError": _MISSING, "PermissionError": _FORBIDDEN}


def list_ports() -> list[tuple[str, str]]:
    """Return the name and description of each of this computer's ports, without opening any."""
    from serial.tools.list_ports import comports

    return [(port.device, port.description.replace("n/a", "")) for port in sorted(comports())]


def _has_address(url: str) -> bool:
    try:
        parts = urlsplit(url)
        return bool(parts.hostname and parts.port)
    except ValueError:
        return False


def _advice(error: BaseException, kind: str) -> str:
    if kind == "cp2110" and "not known" in str(error):
        return "needs a library for USB HID: pip install hidapi"
    if "support RFC2217" in str(error):
        return "does not speak RFC 2217; for a plain TCP server, write socket:// instead"
    if kind and not isinstance(error, OSError) and "not known" not in str(error):
        return f"has an option that pyserial does not take ({error})"
    for cause in (error, error.__context__):
        match cause and cause.args:
            case (int(number), *_) if number in _ADVICE:
                return _ADVICE[number]
    named = (advice for name, advice in _NAMED_CAUSES.items() if name in str(error))
    return next(named, f"cannot be opened ({error}); `zgauge boards` lists the ports")


def open_port(url: str) -> Any:
    """Open a device name or a pyserial URL, for us alone and with every wait bounded."""
    kind = url.partition("://")[0].lower() if "://" in url else ""
    if kind in _NETWORKED and not _has_address(url):
        raise BoardError(f"the port {url} cannot be opened; write it as {kind}://HOST:PORT")
    # RFC 2217 refuses a write timeout, and has one of 5 s on its socket.
    write_timeout_s = None if kind == "rfc2217" else _WRITE_TIMEOUT_S
    try:
        return serial.serial_for_url(
            url, BAUD, timeout=_READ_TIMEOUT_S, write_timeout=write_timeout_s, exclusive=True
        )
    except Exception as error:  # a URL's handler meets a bad option with any type of exception
        raise BoardError(f"the port {url} {_advice(error, kind)}") from None
