"""Cross-compiles the core, and reads sizes, calls and stack frames from the linked image."""

import re
import subprocess
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from zgauge_core.sources import source_dir

CPUS = {"m0": "cortex-m0", "m3": "cortex-m3", "m4": "cortex-m4"}
FLASH_START = 0x1000
_SCRIPT = f"""SECTIONS {{
    .text {FLASH_START} : {{ *(.text*) *(.rodata*) }}
    .data : {{ *(.data*) *(.bss*) *(COMMON) }}
    /DISCARD/ : {{ *(.ARM.exidx*) }}
}}"""
_STACK_GROWTH = r"\[sp, #-(\d+)\]!|^sub\w* sp, (?:sp, )?#(\d+)$"


class BenchError(Exception):
    """A measurement could not be made, or the target's output differs from the host's."""


@dataclass(eq=False)
class Function:
    name: str
    frame_bytes: int = 0
    calls: set[int] = field(default_factory=set)
    jumps: set[int] = field(default_factory=set)
    """Addresses in other functions; a jump leaves this function's frame behind."""
    opaque: str = ""
    """An instruction that hides a callee or the frame's size."""


@dataclass(frozen=True)
class Image:
    """A linked image. `owners` gives the function at each instruction's address."""

    target: str
    flash: bytes
    static_ram_bytes: int
    symbols: dict[str, int]
    sizes: dict[str, int]
    owners: dict[int, Function]

    def reachable(self, name: str) -> set[str]:
        """Return the symbols of a function and of all that it can call."""
        seen, pending = set(), [self.symbols[name]]
        while pending:
            function = self.owners[pending.pop()]
            for address in (function.calls | function.jumps) - seen:
                seen.add(address)
                pending.append(address)
        return {name} | {symbol for symbol, address in self.symbols.items() if address in seen}

    def deepest_path(self, name: str) -> list[Function]:
        """Return the chain of calls from a function that takes the most stack."""
        return self._deepest(self.owners[self.symbols[name]], ())

    def stack_bytes(self, name: str) -> int:
        return _frames(self.deepest_path(name))

    def _deepest(self, function: Function, callers: tuple[Function, ...]) -> list[Function]:
        if function.opaque:
            raise BenchError(f"the stack of {function.name} has no bound: {function.opaque}")
        path = (*callers, function)
        called = [self.owners[address] for address in sorted(function.calls)]
        jumped = [self.owners[address] for address in sorted(function.jumps)]
        if any(callee in path for callee in called):
            raise BenchError(f"{function.name} is recursive")
        chains = [[function, *self._deepest(callee, path)] for callee in called]
        chains += [self._deepest(callee, path) for callee in jumped if callee not in path]
        return max([[function], *chains], key=_frames)


def _frames(chain: list[Function]) -> int:
    return sum(function.frame_bytes for function in chain)


def public_functions() -> dict[str, str]:
    """Return the header that declares each public function."""
    found = {}
    for header in sorted(source_dir().glob("include/zgauge/*.h")):
        text = re.sub(r"/\*.*?\*/", "", header.read_text(encoding="utf-8"), flags=re.S)
        found |= dict.fromkeys(re.findall(r"\b(zg_\w+)\(", text), header.name)
    return found


def compile_core(
    target: str, folder: Path, flags: Sequence[str] = (), sources: Iterable[Path] = ()
) -> list[Path]:
    """Compile the core, or other sources, into a folder and return the objects."""
    files = list(sources) or sorted(source_dir().glob("src/*/*.c"))
    folder.mkdir(parents=True, exist_ok=True)
    options = ["-std=c99", "-O2", "-ffunction-sections", "-fdata-sections", *flags]
    _run(*_gcc(target), *options, f"-I{source_dir() / 'include'}", "-c", *files, cwd=folder)
    return [folder / f"{file.stem}.o" for file in files]


def link(target: str, objects: Sequence[Path], roots: Iterable[str], elf: Path) -> Image:
    """Link the roots with all that they need, from libgcc and newlib-nano too."""
    script, binary = elf.with_suffix(".ld"), elf.with_suffix(".bin")
    script.write_text(_SCRIPT)
    keep = [f"-Wl,--require-defined={root}" for root in roots]
    options = ["-nostartfiles", "--specs=nano.specs", "--specs=nosys.specs", "-Wl,--gc-sections"]
    _run(*_gcc(target), *options, "-Wl,--defsym=end=0", "-T", script, *keep, *objects, "-o", elf)
    _run("arm-none-eabi-objcopy", "-O", "binary", "-j", ".text", elf, binary)
    _, data, bss = _run("arm-none-eabi-size", elf).splitlines()[1].split()[:3]
    table = re.findall(r"^(\w{8}) (\w{8} )?[TtW] (\S+)$", _run("arm-none-eabi-nm", "-S", elf), re.M)
    return Image(
        target,
        binary.read_bytes(),
        int(data) + int(bss),
        {name: int(address, 16) for address, _, name in table},
        {name: int(size, 16) for _, size, name in table if size},
        _disassemble(elf),
    )


def _disassemble(elf: Path) -> dict[int, Function]:
    owners: dict[int, Function] = {}
    listing = _run("arm-none-eabi-objdump", "-d", "--no-show-raw-insn", elf)
    for start, name, body in re.findall(r"^(\w{8}) <(\S+)>:\n((?:.+\n)*)", listing, re.M):
        function = Function(name)
        lines = re.findall(r"^ *(\w+):\t(\S+)\t?([^@;\n]*)", body, re.M)
        own = {int(address, 16) for address, _, _ in lines}
        owners |= dict.fromkeys(own, function)
        for _, mnemonic, operands in _with_constant_frames(lines, body):
            _note(function, mnemonic.split(".")[0], operands.strip())
        # A Cortex-M0 makes long jumps with bl; only one to the very start is a call of itself.
        function.calls -= own - {int(start, 16)}
        function.jumps -= own
    return owners


def _with_constant_frames(
    lines: list[tuple[str, str, str]], body: str
) -> Iterable[tuple[str, str, str]]:
    """A Cortex-M0 moves sp by over 508 bytes through a register. Give the constant in its place."""
    words = dict(re.findall(r"^ *(\w+):\t\.word\t(0x\w+)", body, re.M))
    loads = dict(re.findall(r"^ *(\w+):\tldr\t.*\[pc.*[@;] \((\w+) ", body, re.M))
    known: dict[str, int] = {}
    for address, mnemonic, operands in lines:
        first, *rest = operands.strip().split(", ")
        if mnemonic == "add" and first == "sp" and rest[0] in known:
            amount = known[rest[0]]
            mnemonic, operands = "sub" if amount < 0 else "add", f"sp, #{abs(amount)}"
        elif loads.get(address) in words:
            known[first] = (int(words[loads[address]], 16) + 2**31) % 2**32 - 2**31
        elif mnemonic == "movs" and rest[0].startswith("#"):
            known[first] = int(rest[0][1:])
        elif mnemonic == "lsls" and rest[0] in known and rest[-1].startswith("#"):
            known[first] = known[rest[0]] << int(rest[-1][1:])
        elif mnemonic.startswith("b"):
            known.clear()
        else:
            known.pop(first, None)
        yield address, mnemonic, operands


def _note(function: Function, mnemonic: str, operands: str) -> None:
    """Add one instruction. Every push counts, whichever path it is on, so the frame is a bound."""
    if mnemonic == "push" or (mnemonic == "stmdb" and operands.startswith("sp!")):
        function.frame_bytes += 4 * len(operands[operands.index("{") :].split(","))
    elif found := re.search(_STACK_GROWTH, f"{mnemonic} {operands}"):
        function.frame_bytes += int(found[1] or found[2])
    elif mnemonic == "blx" or re.fullmatch(r"sp, (sp, )?[a-z]\w+", operands):
        function.opaque = f"{mnemonic} {operands}"
    elif mnemonic.startswith(("b", "cb")) and (found := re.search(r"(\w+) <\S+>", operands)):
        (function.calls if mnemonic == "bl" else function.jumps).add(int(found[1], 16))


def _gcc(target: str) -> list[str]:
    return ["arm-none-eabi-gcc", "-mthumb", f"-mcpu={CPUS[target]}", "-mfloat-abi=soft"]


def _run(*words: str | Path, cwd: Path | None = None) -> str:
    try:
        done = subprocess.run(words, cwd=cwd, capture_output=True, text=True, check=False)
    except FileNotFoundError:
        raise BenchError(f"{words[0]} is missing; `make tools` installs it") from None
    if done.returncode:
        raise BenchError(f"{words[0]} failed:\n{done.stderr}")
    return done.stdout
