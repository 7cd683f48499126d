"""story.c gives the host's results with a 16-bit int, and on Cortex-M with hardening options.

The processors are emulated: the AVR by simavr, the others by Unicorn.
"""

import re
import struct
from collections import Counter
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from unicorn import UC_ARCH_ARM, UC_MODE_MCLASS, UC_MODE_THUMB, Uc, arm_const

from bench.image import public_functions
from support import formats, native, vectors
from zgauge import SimulatedCell
from zgauge.impedance.lookups.engines import frequencies, to_tones
from zgauge.profiles.packed import pack_profile
from zgauge_core._native import ffi
from zgauge_core.structs import decode, flatten

HERE = Path(__file__).parent
PARTS = re.findall(r"^    (\w+),$", (HERE / "story.h").read_text(), re.M)
FAILED_SAMPLE = "{INT64_MIN, INT32_MIN, INT32_MIN, 4000}"
HARDENED = "-O2 -fstack-protector-all -ffixed-r9"
# Unicorn has no Cortex-M23. The M33 runs all of its instructions.
CORTEX_M = {
    f"cortex-m0 {HARDENED}": arm_const.UC_CPU_ARM_CORTEX_M0,
    f"cortex-m3 {HARDENED}": arm_const.UC_CPU_ARM_CORTEX_M3,
    f"cortex-m4 {HARDENED}": arm_const.UC_CPU_ARM_CORTEX_M4,
    "cortex-m23 -Os": arm_const.UC_CPU_ARM_CORTEX_M33,
}
RETURN, CODE, RAM, MEMORY_BYTES = 0x100, 0x1000, 0x2000_0000, 1 << 20
PROTECTOR = """unsigned __stack_chk_guard;
void __stack_chk_fail(void) { __builtin_trap(); }
"""


def table(kind, name, rows):
    return f"static const STORED {kind} {name}[] = {{{', '.join(map(str, rows))}}};\n"


def keepers():
    """A function for each struct that the story digests, which takes every field that it has."""
    for kind in sorted(set(re.findall(r"keep_(zg_\w+)\(", (HERE / "story.c").read_text()))):
        fields = flatten(decode(kind, bytes(ffi.sizeof(kind))))
        body = "".join(f"keep(part, value.{field});" for field, _ in fields)
        yield f"static void keep_{kind}(int part, {kind} value) {{{body}}}\n"


def samples():
    """Those of the pinned vectors, one after another, and then sensors that fail."""
    for name in ("whole_cycle", "cold_drive", "faults"):
        text = (vectors.FOLDER / f"{name}.txt").read_text()
        for uv, ua, mdegc, ms in re.findall(r"^update (\S+) (\S+) (\S+) (\S+)$", text, re.M):
            yield f"{{{ua}, {uv}, {mdegc}, {ms}u}}"
    yield from [FAILED_SAMPLE] * 5


def readings():
    model = formats.frozen_profile().impedance
    for soc_pct, degc in [(12, 4), (38, 18), (63, 25), (91, 33)]:
        cell = SimulatedCell(soc_pct=soc_pct, ambient_c=degc)
        members = [str(soc_pct * 10_000), str(degc * 1000)]
        for method in ("linear", "cubic", "tones"):
            tones = to_tones(cell.impedance_ohm(frequencies(model, method)))
            pairs = (f"{{{real}, {imag}}}" for real, imag in tones)
            members.append(f"{{{', '.join(pairs)}}}")
        yield f"{{{', '.join(members)}}}"


def wave(*cycles):
    """Codes over nearly the whole of a 16-bit range."""
    phase = 2 * np.pi * np.outer(cycles, np.arange(400)) / 400
    voltage, current = (32768 + 16000 * np.sin(phase + lag).sum(axis=0) for lag in (-0.3, 0))
    return [f"{int(i) << 16 | int(v)}u" for v, i in zip(voltage, current, strict=True)]


def inputs():
    profile = replace(formats.frozen_profile(), impedance=None)
    cheap = profile.with_settings(
        readings="instant",
        voltage_tolerance_pct=1,
        current_range_a=4.5,
        v_full=4.1,
        peak_load_a=6,
        reserve_pct=3,
    )
    bare = profile.with_settings(current_sensor="none", thermometer="none")
    files = {
        "cheap_product": pack_profile(cheap),
        "bare_product": pack_profile(bare),
        "released_profile": (formats.FOLDER / "profile.packed").read_bytes(),
        "released_state": (formats.FOLDER / "state.saved").read_bytes(),
    }
    edges = [0, 1, -1, 0x7FFF, 0x8000, 0xFFFF, -0x10000, 2**30, 2**31 - 1, "INT32_MIN"]
    edges += list(np.random.default_rng(0).integers(-(2**31) + 1, 2**31, 12) >> np.arange(12) * 2)
    yield from keepers()
    yield from (table("uint8_t", name, content) for name, content in files.items())
    yield table("int32_t", "edges", edges)
    yield table("zg_sample", "samples", samples())
    yield "typedef struct { int32_t soc_ppm, mdegc; zg_tone linear[1], cubic[2], "
    yield "tones[ZG_MAX_TONES]; } reading;\n" + table("reading", "readings", readings())
    yield "#define FAST_CYCLES 20\n#define SLOW_CYCLES 1\n" + table("uint32_t", "wave", wave(20, 1))


@pytest.fixture(scope="module")
def build(tmp_path_factory):
    folder = tmp_path_factory.mktemp("story")
    (folder / "inputs.h").write_text("".join(inputs()))

    def program(compiler, *extra, core=native.SOURCES):
        options = ["-std=gnu99", f"-I{folder}", *native.INCLUDES, "-o", folder / "story"]
        native.run(*compiler.split(), *options, HERE / "story.c", *core, *extra)
        return folder / "story"

    return program


def printed_digests(*command):
    found = re.findall(r"digest (\w{8})", native.run(*command, timeout=300))
    return dict(zip(PARTS, (int(digest, 16) for digest in found), strict=True))


@pytest.fixture(scope="module")
def on_the_host(build):
    digests = printed_digests(build("gcc", HERE / "print_story.c"))
    assert digests["REFUSED"] == 0
    return digests


def test_the_story_calls_every_public_function():
    story = (HERE / "story.c").read_text()
    assert [name for name in public_functions() if f"{name}(" not in story] == []


def test_an_avr_with_its_16_bit_int(build, on_the_host, tmp_path):
    flags = ["-std=gnu99", "-Os", "-mmcu=atmega1284p", "-ffunction-sections", "-fdata-sections"]
    core, found = native.compile_each(tmp_path, native.SOURCES, "avr-gcc", flags), Counter()
    for chapter in ("GAUGING", "IMPEDANCE"):
        extra = [*flags, f"-DCHAPTERS={chapter}", "-Wl,--gc-sections", HERE / "print_story.c"]
        program = build("avr-gcc", *extra, core=core)
        found.update(printed_digests("simavr", "-m", "atmega1284p", "-f", 16_000_000, program))
    assert dict(found) == on_the_host


@pytest.mark.parametrize("target", CORTEX_M)
def test_a_cortex_m(build, on_the_host, tmp_path, target):
    (tmp_path / "protector.c").write_text(PROTECTOR)
    layout = f"-Wl,-e,story,-Ttext={CODE:#x},-Tdata={RAM:#x}"
    compiler = f"arm-none-eabi-gcc -mthumb -mcpu={target} --specs=nano.specs -nostartfiles {layout}"
    program = build(compiler, tmp_path / "protector.c")
    native.run("arm-none-eabi-objcopy", "-Obinary", "-j.text", "-j.rodata", program, tmp_path / "f")
    symbols = native.run("arm-none-eabi-nm", program)
    assert "__aeabi_lmul" not in symbols, "a 64-bit product has not taken the narrow path"

    cpu, digests = Uc(UC_ARCH_ARM, UC_MODE_THUMB | UC_MODE_MCLASS), RAM + MEMORY_BYTES - 64
    cpu.ctl_set_cpu_model(CORTEX_M[target])
    cpu.mem_map(0, MEMORY_BYTES)
    cpu.mem_map(RAM, MEMORY_BYTES)
    cpu.mem_write(CODE, (tmp_path / "f").read_bytes())
    cpu.reg_write(arm_const.UC_ARM_REG_R0, digests)
    cpu.reg_write(arm_const.UC_ARM_REG_SP, digests)
    cpu.reg_write(arm_const.UC_ARM_REG_LR, RETURN | 1)
    cpu.emu_start(int(re.search(r"(\w+) T story$", symbols, re.M)[1], 16) | 1, RETURN)
    found = struct.unpack(f"<{len(PARTS)}I", cpu.mem_read(digests, 4 * len(PARTS)))
    assert dict(zip(PARTS, found, strict=True)) == on_the_host


@pytest.mark.parametrize("cpu", ["cortex-m0", "cortex-m3", "cortex-m4"])
def test_the_assembly_leaves_r9_alone(tmp_path, cpu):
    sources = [native.CORE / "src/math" / name for name in ("narrow.c", "demod_quads_arm.c")]
    flags = ["-mthumb", f"-mcpu={cpu}", *HARDENED.split()]
    objects = native.compile_each(tmp_path, sources, "arm-none-eabi-gcc", flags)
    listing = native.run("arm-none-eabi-objdump", "-d", "-Mreg-names-raw", *objects)
    assert "r8" in listing and not re.search(r"\br9\b", listing)
