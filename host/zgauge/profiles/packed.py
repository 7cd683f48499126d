"""The packed form of a profile, which zg_unpack_profile and zg_unpack_impedance read."""

import struct
import zlib

from zgauge.profiles.quantise_cell import quantise_cell
from zgauge.profiles.quantise_impedance import quantise_impedance
from zgauge_core.structs import encode
from zgauge_model import Profile

_HEAD = struct.Struct("<4sHHHH")
_VERSION = 1


def pack_profile(profile: Profile) -> bytes:
    """Quantise a profile for the core. A value that does not fit is refused, never clipped."""
    cell = impedance = b""
    if profile.cell:
        cell = encode("zg_profile", quantise_cell(profile.cell))
    if profile.impedance:
        impedance = encode("zg_impedance_profile", quantise_impedance(profile.impedance))
    size = _HEAD.size + len(cell) + len(impedance) + 4
    body = _HEAD.pack(b"ZGPF", _VERSION, size, len(cell), len(impedance)) + cell + impedance
    return body + zlib.crc32(body).to_bytes(4, "little")
