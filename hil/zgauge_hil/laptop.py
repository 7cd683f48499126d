"""The core on this computer, answering as a Device does, so that the two can be compared."""

import zlib
from typing import Any

import numpy as np
from numpy.typing import NDArray

from zgauge_core import structs
from zgauge_core._native import ffi, lib
from zgauge_hil.calls import CALLS, SAMPLE, TRACE, Records, decode_reply, new_value
from zgauge_hil.wire import MAX_CELLS, MAX_PAYLOAD


class Laptop:
    """Calls the binding directly, and shares no code with the firmware but the core."""

    def __init__(self) -> None:
        self._held = {
            "cell": new_value("zg_profile"),
            "impedance": new_value("zg_impedance_profile"),
            "gauge": new_value("zg_gauge"),
            "demod": new_value("zg_demod"),
            "series": new_value(f"zg_gauge[{MAX_CELLS}]"),
            "series_count": 0,
        }
        self.has_cell = False

    def try_profile(self, packed: bytes) -> None:
        self._held["series_count"] = 0
        lib.zg_unpack_impedance(self._held["impedance"], packed, len(packed))
        self.has_cell = lib.zg_unpack_profile(self._held["cell"], packed, len(packed)) == lib.ZG_OK
        if self.has_cell:
            self.call("init")

    def call(self, name: str, *arguments: Any) -> Any:
        call = CALLS[name]
        if name == "demod_init":
            self._held["demod"] = new_value("zg_demod")
        inputs = [_argument(t, value) for t, value in zip(call.inputs, arguments, strict=True)]
        outputs = [new_value(call.output)] if call.output else []
        result = getattr(lib, f"zg_{name}")(*(self._held[h] for h in call.held), *inputs, *outputs)
        reply = (bytes(ffi.buffer(part)) for part in (new_value(call.returns, result), *outputs))
        return decode_reply(name, b"".join(reply))

    def trace(self, samples: Records) -> Records:
        gauge = self._held["gauge"]
        state = ffi.buffer(ffi.addressof(gauge, "state"))
        report = new_value("zg_report")
        inputs = ffi.from_buffer("zg_sample[]", np.array(samples, SAMPLE))
        answers = bytearray()
        for index in range(len(samples)):
            lib.zg_update(gauge, inputs + index)
            report[0] = lib.zg_read(gauge)
            answers += ffi.buffer(report)[:] + zlib.crc32(state).to_bytes(4, "little")
        return np.frombuffer(answers, TRACE)

    def state(self) -> structs.Fields:
        return structs.fields_of(self._held["gauge"].state)

    def update_after_sleep(self, sample: Records, charge_uc: int) -> Any:
        given = ffi.from_buffer("zg_sample[]", np.array(sample, SAMPLE))
        lib.zg_update_after_sleep(self._held["gauge"], given, charge_uc)
        return self.call("read")

    def snapshot(self, compact: bool = False) -> bytes:
        saved = ffi.new("uint8_t[]", MAX_PAYLOAD)
        save = lib.zg_save_compact if compact else lib.zg_save
        return bytes(ffi.buffer(saved, save(self._held["gauge"], saved, len(saved))))

    def restore(self, saved: bytes) -> int:
        return int(lib.zg_restore(self._held["gauge"], saved, len(saved)))

    def add_cell(self) -> None:
        self._held["series"][self._held["series_count"]] = self._held["gauge"][0]
        self._held["series_count"] += 1

    def feed(self, pairs: NDArray[np.uint32]) -> int:
        words = ffi.from_buffer("uint32_t[]", np.array(pairs, np.uint32))
        return int(lib.zg_demod_feed(self._held["demod"], words, len(pairs)))

    def demod_state(self) -> structs.Fields:
        return structs.fields_of(self._held["demod"][0])


def _argument(ctype: str, value: Any) -> Any:
    if value is None:
        return ffi.NULL
    return value if ffi.typeof(ctype).kind == "primitive" else new_value(ctype, value)
