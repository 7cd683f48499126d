"""The packed form of a profile, which the functions of zgauge/packed.h read."""

import struct
import zlib

from zgauge.profiles.quantise import quantise_profile
from zgauge.profiles.quantise_board import quantise_board
from zgauge_core.structs import encode
from zgauge_profile import Profile

_HEAD = struct.Struct("<4sHH3H2x")  # magic, version, size, and the size of each part
_VERSION = 2


def pack_profile(profile: Profile) -> bytes:
    """Quantise a profile for the core. A value that does not fit is refused, never clipped."""
    structs = {name: encode(name, fields) for name, fields in quantise_profile(profile).items()}
    cell, impedance = structs.get("zg_profile", b""), structs.get("zg_impedance_profile", b"")
    return pack_parts(cell, impedance, quantise_board(profile))


def pack_parts(cell: bytes, impedance: bytes, board: bytes = b"") -> bytes:
    """Put the parts in their envelope. An empty one is absent."""
    parts = cell + impedance + board
    size = _HEAD.size + len(parts) + 4
    body = _HEAD.pack(b"ZGPF", _VERSION, size, len(cell), len(impedance), len(board)) + parts
    return body + zlib.crc32(body).to_bytes(4, "little")
