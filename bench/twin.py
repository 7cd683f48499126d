"""Makes each call of the core twice, on the host and in Unicorn, and insists on equal outputs."""

import functools
import struct
from collections import Counter, defaultdict
from collections.abc import Callable, Sequence
from typing import Any

from unicorn import UC_ARCH_ARM, UC_HOOK_BLOCK, UC_MODE_MCLASS, UC_MODE_THUMB, Uc, arm_const

from bench.image import FLASH_START, BenchError, Image
from zgauge_core._native import ffi, lib
from zgauge_core.structs import decode

_MODELS = {
    "m0": arm_const.UC_CPU_ARM_CORTEX_M0,
    "m3": arm_const.UC_CPU_ARM_CORTEX_M3,
    "m4": arm_const.UC_CPU_ARM_CORTEX_M4,
}
_ARGUMENTS = [getattr(arm_const, f"UC_ARM_REG_R{number}") for number in range(4)]
_PRESERVED = [getattr(arm_const, f"UC_ARM_REG_R{number}") for number in range(4, 12)]
_RETURN = 0x100  # a call ends by returning here
_RAM, _RAM_BYTES, _STACK_BYTES = 0x2000_0000, 1 << 22, 2048
_STACK_TOP = _RAM + _STACK_BYTES
_PAINT = b"\xa5"
_GAUGE_END = max(f.offset + ffi.sizeof(f.type) for _, f in ffi.typeof("zg_gauge").fields)
GAUGE_BYTES = 4 + _GAUGE_END - ffi.sizeof("void *")
"""sizeof(zg_gauge) on the target: its pointer, then 32-bit words."""


class Twin:
    """Stands in for the binding's `lib`: twin.zg_update(gauge, sample).

    `counts` has the instructions of each call by function, and `blocks` how often it entered each
    block of code. `stack_bytes` is the deepest that any call has written.
    """

    def __init__(self, image: Image) -> None:
        self.image = image
        self.counts: dict[str, list[int]] = defaultdict(list)
        self.blocks: dict[str, Counter[tuple[int, int]]] = defaultdict(Counter)
        self.stack_bytes = 0
        self._trace: list[tuple[int, int]] = []
        self._length = functools.cache(self._instructions_in)
        self._free = _STACK_TOP
        self._cpu = Uc(UC_ARCH_ARM, UC_MODE_THUMB | UC_MODE_MCLASS)
        self._cpu.ctl_set_cpu_model(_MODELS[image.target])
        self._cpu.mem_map(0, 1 << 20)
        self._cpu.mem_map(_RAM, _RAM_BYTES)
        self._cpu.mem_write(FLASH_START, image.flash)
        self._cpu.hook_add(UC_HOOK_BLOCK, lambda _, at, size, __: self._trace.append((at, size)))

    def __getattr__(self, name: str) -> Callable[..., Any]:
        return functools.partial(self.call, name)

    def call(self, name: str, *arguments: Any) -> Any:
        """Return the host's result, having checked it and all that the arguments point to."""
        function = getattr(lib, name)
        signature = ffi.typeof(function)
        self._free = _STACK_TOP + 64  # arguments beyond the fourth lie just above the stack
        in_memory = signature.result.kind == "struct" and ffi.sizeof(signature.result) > 4
        words = [self._place(bytes(ffi.sizeof(signature.result)))] if in_memory else []
        buffers = []
        for kind, argument in zip(signature.args, arguments, strict=True):
            if kind.kind == "pointer" and argument != ffi.NULL:
                words.append(self._place_object(argument))
                buffers.append((argument, words[-1]))
            elif kind.cname.endswith("int64_t"):  # takes an even register and the next
                words += [0] * (len(words) % 2) + [argument, argument >> 32]
            else:
                words.append(0 if kind.kind == "pointer" else argument)
        result = function(*arguments)
        returned = self._execute(name, words)
        if signature.result.kind == "struct":
            size = ffi.sizeof(signature.result)
            returned = self._read(words[0], size) if in_memory else returned[:size]
        if not _same_result(signature.result, result, returned) or not all(
            self._same_object(*buffer) for buffer in buffers
        ):
            raise BenchError(
                f"call {len(self.counts[name])} of {name} gives other outputs on the "
                f"{self.image.target} than on the host; `make install` rebuilds the host's core"
            )
        return result

    def profile(self, name: str) -> Counter[str]:
        """Return the instructions spent in each function, over all calls of `name`."""
        spent: Counter[str] = Counter()
        for block, times in self.blocks[name].items():
            spent[self.image.owners[block[0]].name] += times * self._length(*block)
        return spent

    def entries(self, name: str) -> Counter[str]:
        """Return how often each function was entered, over all calls of `name`."""
        entered: Counter[str] = Counter()
        for (address, _), times in self.blocks[name].items():
            owner = self.image.owners[address]
            if self.image.owners.get(address - 2) is not owner and (
                self.image.owners.get(address - 4) is not owner
            ):
                entered[owner.name] += times
        return entered

    def _execute(self, name: str, words: list[int]) -> bytes:
        cpu, words = self._cpu, [word & 0xFFFFFFFF for word in words]
        for register, word in zip(_ARGUMENTS, words, strict=False):
            cpu.reg_write(register, word)
        for register in _PRESERVED:
            cpu.reg_write(register, 0xC0DE0000 + register)
        cpu.mem_write(_RAM, _PAINT * _STACK_BYTES + struct.pack(f"<{len(words[4:])}I", *words[4:]))
        cpu.reg_write(arm_const.UC_ARM_REG_SP, _STACK_TOP)
        cpu.reg_write(arm_const.UC_ARM_REG_LR, _RETURN | 1)
        self._trace.clear()
        cpu.emu_start(self.image.symbols[name] | 1, _RETURN)
        if cpu.reg_read(arm_const.UC_ARM_REG_SP) != _STACK_TOP or any(
            cpu.reg_read(register) != 0xC0DE0000 + register for register in _PRESERVED
        ):
            raise BenchError(f"{name} changed a register that belongs to its caller")
        blocks = Counter(self._trace)
        self.blocks[name].update(blocks)
        self.counts[name].append(sum(n * self._length(*block) for block, n in blocks.items()))
        written = len(self._read(_RAM, _STACK_BYTES).lstrip(_PAINT))
        self.stack_bytes = max(self.stack_bytes, written)
        return struct.pack("<2I", *map(cpu.reg_read, _ARGUMENTS[:2]))

    def _instructions_in(self, address: int, size: int) -> int:
        """A Thumb instruction has two halfwords if the first is 0xE800 or more."""
        count, offset = 0, address - FLASH_START
        while offset < address - FLASH_START + size:
            offset += 4 if self.image.flash[offset + 1] >= 0xE8 else 2
            count += 1
        return count

    def _place(self, data: bytes) -> int:
        address = self._free
        self._free += -(-len(data) // 8) * 8
        self._cpu.mem_write(address, data)
        return address

    def _place_object(self, pointer: Any) -> int:
        profiles = [
            struct.pack("<I", self._place(_contents(gauge.profile)) if gauge.profile else 0)
            for gauge in _gauges(pointer)
        ]
        return self._place(_contents(pointer, profiles))

    def _same_object(self, pointer: Any, address: int) -> bool:
        profiles = [self._read(address + k * GAUGE_BYTES, 4) for k in range(len(_gauges(pointer)))]
        expected = _contents(pointer, profiles)
        return expected == self._read(address, len(expected))

    def _read(self, address: int, size: int) -> bytes:
        return bytes(self._cpu.mem_read(address, size))


def _gauges(pointer: Any) -> list[Any]:
    """zg_gauge begins with a pointer, so it alone is laid out otherwise on the target."""
    kind = ffi.typeof(pointer)
    if kind.item.cname != "zg_gauge":
        return []
    return [pointer + k for k in range(len(pointer) if kind.kind == "array" else 1)]


def _contents(pointer: Any, profiles: Sequence[bytes] = ()) -> bytes:
    """Return what a pointer points to as the target holds it, given its gauges' pointers there."""
    words = (ffi.buffer(gauge)[ffi.sizeof("void *") : _GAUGE_END] for gauge in _gauges(pointer))
    gauges = [profile + rest for profile, rest in zip(profiles, words, strict=True)]
    return b"".join(gauges) if gauges else bytes(ffi.buffer(pointer))


def _same_result(kind: Any, result: Any, returned: bytes) -> bool:
    if kind.kind == "struct":  # by fields, since padding may differ
        return decode(kind.cname, _contents(ffi.addressof(result))) == decode(kind.cname, returned)
    if kind.kind == "void":
        return True
    size = 8 if kind.cname.endswith("int64_t") else 4
    return bool(result % 256**size == int.from_bytes(returned[:size], "little"))
