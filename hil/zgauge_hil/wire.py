"""Frames, and the numbers and structs of protocol.h and settings.h."""

import re
import struct
import zlib
from dataclasses import dataclass
from typing import Any

from zgauge_hil.sources import declarations, firmware_dir

_HEADER = " ".join(
    declarations(firmware_dir() / name) for name in ("common/protocol.h", "drivers/settings.h")
)
_FORMATS = {"char": "s", "int32_t": "i", "uint32_t": "I", "int64_t": "q"}
_FRAME_HEADER = struct.Struct("<BBH")
_CRC_SIZE = 4
_LONGEST_RUN = 254


def _define(name: str) -> int:
    return int(re.findall(rf"#define {name} (\w+)", _HEADER)[0], 0)


def _enum(prefix: str) -> dict[str, int]:
    members = re.findall(rf"\b{prefix}_(\w+) = (\w+)", _HEADER)
    return {name.lower(): int(value, 0) for name, value in members}


def _names(prefix: str) -> dict[int, str]:
    return {value: name for name, value in _enum(prefix).items()}


VERSION = _define("WIRE_VERSION")
REPLY = _define("WIRE_REPLY")
MAX_CELLS = _define("WIRE_MAX_CELLS")
MAX_PAYLOAD = _define("WIRE_MAX_PAYLOAD")
IMAGE_MAGIC = _define("IMAGE_MAGIC")
IMAGE_VERSION = _define("IMAGE_VERSION")
COMMANDS = _enum("COMMAND")
RESULTS = _names("RESULT")
ROLES = _names("ROLE")
STORED = _names("STORED")
FAULTS = _names("FAULT")
CHARGER_PINS = _enum("CHARGER_PIN")
TELEMETRIES = _enum("TELEMETRY")
EXCITATIONS = _enum("EXCITATION")


class Record:
    """A struct of those headers, which have no padding, to and from a dictionary."""

    def __init__(self, name: str) -> None:
        body = re.findall(rf"typedef struct {{([^}}]*)}} {name};", _HEADER)[0]
        fields = re.findall(r"(\w+) (\w+)(?:\[(\d+)\])?;", body)
        self._names = [field for _, field, _ in fields]
        self._layout = struct.Struct("<" + "".join(n + _FORMATS[kind] for kind, _, n in fields))
        self.size = self._layout.size

    def pack(self, **fields: int | bytes) -> bytes:
        return self._layout.pack(*(fields[name] for name in self._names))

    def unpack(self, data: bytes) -> dict[str, Any]:
        """Read the start of `data`. Characters come back as printable text."""
        values = (_text(v) if isinstance(v, bytes) else v for v in self._layout.unpack_from(data))
        return dict(zip(self._names, values, strict=True))


def _text(characters: bytes) -> str:
    return re.sub(rb"[^ -~]", b"?", characters.rstrip(b"\0")).decode()


HELLO = Record("wire_hello")
STATUS = Record("wire_status")
IMAGE_HEADER = Record("image_header")
READING = Record("wire_reading")
OUTPUTS = Record("wire_outputs")
IMPEDANCE = Record("wire_impedance")
BOARD_SETTINGS = Record("board_settings")


def with_crc(data: bytes) -> bytes:
    return data + zlib.crc32(data).to_bytes(_CRC_SIZE, "little")


def has_crc(data: bytes) -> bool:
    return with_crc(data[:-_CRC_SIZE]) == data


@dataclass(frozen=True)
class Frame:
    code: int
    sequence: int
    payload: bytes = b""
    version: int = VERSION

    def encode(self) -> bytes:
        """Return the bytes on the line, both delimiters included."""
        plain = with_crc(_FRAME_HEADER.pack(self.version, self.code, self.sequence) + self.payload)
        blocks = (
            run[start : start + _LONGEST_RUN]
            for run in plain.split(b"\0")
            for start in range(0, len(run) + 1, _LONGEST_RUN)
        )
        return b"\0" + b"".join(bytes([len(block) + 1]) + block for block in blocks) + b"\0"


def decode_frame(encoded: bytes) -> Frame | None:
    """Return the frame between two delimiters, or None if it is damaged."""
    plain = bytearray()
    start = 0
    while start < len(encoded):
        run = encoded[start] - 1
        end = start + 1 + run
        if run < 0 or end > len(encoded):
            return None
        plain += encoded[start + 1 : end]
        if run < _LONGEST_RUN and end < len(encoded):
            plain.append(0)
        start = end
    if len(plain) < _FRAME_HEADER.size + _CRC_SIZE or not has_crc(bytes(plain)):
        return None
    version, code, sequence = _FRAME_HEADER.unpack_from(plain)
    return Frame(code, sequence, bytes(plain[_FRAME_HEADER.size : -_CRC_SIZE]), version)
