"""The C demodulator, in the integer units of zgauge/demod.h."""

from collections.abc import Mapping
from enum import IntEnum

import numpy as np
from numpy.typing import ArrayLike, NDArray

from zgauge_core import structs
from zgauge_core._native import ffi, lib
from zgauge_core.errors import CoreError


class DemodStatus(IntEnum):
    """zg_demod_status."""

    INVALID = lib.ZG_DEMOD_INVALID
    BUSY = lib.ZG_DEMOD_BUSY
    OK = lib.ZG_DEMOD_OK
    VOLTAGE_CLIPPED = lib.ZG_DEMOD_VOLTAGE_CLIPPED
    CURRENT_CLIPPED = lib.ZG_DEMOD_CURRENT_CLIPPED
    NO_EXCITATION = lib.ZG_DEMOD_NO_EXCITATION
    NOISY = lib.ZG_DEMOD_NOISY
    OVERRANGE = lib.ZG_DEMOD_OVERRANGE


def pack_pairs(voltage_codes: ArrayLike, current_codes: ArrayLike) -> NDArray[np.uint32]:
    """Join signed or unsigned 16-bit codes into the words that zg_demod_feed() takes."""
    voltage, current = np.asarray(voltage_codes), np.asarray(current_codes)
    if voltage.ndim != 1 or voltage.shape != current.shape:
        raise CoreError("voltage and current codes must be two lists of one length")
    for codes in (voltage, current):
        if not np.all((codes >= -(2**15)) & (codes < 2**16) & (codes == np.rint(codes))):
            raise CoreError("ADC codes must be whole numbers from -32768 to 65535")
    low, high = (codes.astype(np.int64) & 0xFFFF for codes in (voltage, current))
    words: NDArray[np.uint32] = (low | high << 16).astype(np.uint32)
    return words


def _struct(name: str, fields: Mapping[str, float]) -> object:
    pointer = ffi.new(f"{name} *")
    ffi.buffer(pointer)[:] = structs.encode(name, fields)
    return pointer


class Demodulator:
    """One measurement. `config` holds the fields of zg_demod_config."""

    def __init__(self, config: Mapping[str, float]) -> None:
        self._demod = ffi.new("zg_demod *")
        if lib.zg_demod_init(self._demod, _struct("zg_demod_config", config)) != DemodStatus.BUSY:
            raise CoreError(
                f"the demodulator needs {lib.ZG_DEMOD_MIN_PAIRS_PER_CYCLE} to "
                f"{lib.ZG_DEMOD_MAX_PAIRS_PER_CYCLE} samples a cycle, {lib.ZG_DEMOD_MIN_CYCLES} to "
                f"{lib.ZG_DEMOD_MAX_CYCLES} cycles, codes of at most 16 bits and no negative limit"
            )

    def feed(self, pairs: NDArray[np.uint32]) -> DemodStatus:
        """Take a block of words from pack_pairs()."""
        words = ffi.from_buffer("uint32_t[]", np.ascontiguousarray(pairs, np.uint32))
        return DemodStatus(lib.zg_demod_feed(self._demod, words, len(words)))

    def read(self, scale: Mapping[str, float]) -> structs.Fields:
        """Return the fields of zg_demod_result, given those of zg_demod_scale."""
        result = ffi.new("zg_demod_result *")
        lib.zg_demod_read(self._demod, _struct("zg_demod_scale", scale), result)
        return structs.fields_of(result[0])

    def calibrate(self, resistor_nohm: int) -> tuple[DemodStatus, structs.Fields]:
        """Return the status and the fields of zg_demod_scale, which are zero unless it is OK."""
        scale = ffi.new("zg_demod_scale *")
        status = DemodStatus(lib.zg_demod_calibrate(self._demod, resistor_nohm, scale))
        return status, structs.fields_of(scale[0])

    def state(self) -> bytes:
        """Return the bytes of zg_demod."""
        return bytes(ffi.buffer(self._demod))
