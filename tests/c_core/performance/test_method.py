"""The bench itself: its counts are exact, and each of its checks can fail."""

import pytest

from bench.image import CPUS, BenchError, compile_core, link
from bench.rules import violations
from bench.twin import Twin
from zgauge_core._native import ffi

# With no bytes, zg_crc32 returns its first argument. This one loops that many times first.
LOOP = r"""
__attribute__((naked, used)) void helper(void) {
    __asm__(".syntax unified\n 1: subs r2, #1\n bne 1b\n bx lr");
}
__attribute__((naked)) void zg_crc32(void) {
    __asm__(".syntax unified\n push {r3, lr}\n movs r2, r0\n bl helper\n %s\n pop {r3, pc}");
}"""


def build(folder, source, target="m0"):
    (folder / "probe.c").write_text(source)
    objects = compile_core(target, folder, sources=[folder / "probe.c"])
    return link(target, objects, ["zg_crc32"], folder / "probe.elf")


@pytest.mark.parametrize("target", CPUS)
def test_every_instruction_is_counted_once(tmp_path, target):
    twin = Twin(build(tmp_path, LOOP % "", target))
    assert [twin.zg_crc32(loops, ffi.NULL, 0) for loops in (1, 1000)] == [1, 1000]
    assert twin.counts["zg_crc32"] == [5 + 2, 5 + 2000]
    assert twin.profile("zg_crc32") == {"zg_crc32": 8, "helper": 2 + 2002}
    assert twin.stack_bytes == twin.image.stack_bytes("zg_crc32") == 8


@pytest.mark.parametrize(
    ("fault", "message"),
    [
        ("adds r0, #1", "other outputs"),
        ("strb r0, [r1]", "other outputs"),
        ("movs r4, #0", "caller"),
    ],
)
def test_a_wrong_output_stops_the_bench(tmp_path, fault, message):
    with pytest.raises(BenchError, match=message):
        Twin(build(tmp_path, LOOP % fault)).zg_crc32(5, ffi.new("uint8_t[4]"), 0)


@pytest.mark.parametrize("target", ["m0", "m4"])
@pytest.mark.parametrize(
    ("source", "message"),
    [
        ("int zg_crc32(int a) { return a * 0.1f; }", "float helper"),
        ("int zg_crc32(double a) { return a < 1.5; }", "float helper"),
        ("#include <stdlib.h>\nvoid *zg_crc32(int a) { return malloc(a); }", "uses the heap"),
        ("int zg_crc32(long long a, int b) { return a / b; }", "64-bit division"),
        ("int zg_crc32(unsigned long long a, int b) { return a % b; }", "64-bit division"),
        ("int zg_crc32(void) { static int a; return a++; }", "mutable globals"),
    ],
)
def test_what_is_forbidden_is_found(tmp_path, target, source, message):
    assert any(
        message in found for found in violations(build(tmp_path, source, target), "zg_crc32")
    )


def test_integer_helpers_are_allowed(tmp_path):
    image = build(tmp_path, "long long zg_crc32(int a, int b) { return (long long)(a / b) * a; }")
    assert "__aeabi_lmul" in image.reachable("zg_crc32") and not violations(image, "zg_crc32")


@pytest.mark.parametrize(
    ("source", "message"),
    [
        ("int zg_crc32(int *a) { return *a ? zg_crc32(a + 1) / *a : 1; }", "recursive"),
        ("int zg_crc32(int (*a)(void)) { return a() + 1; }", "no bound"),
        ("int zg_crc32(int n) { volatile char a[n]; return a[0] = 1, a[0]; }", "no bound"),
    ],
)
def test_a_stack_without_a_bound_is_refused(tmp_path, source, message):
    with pytest.raises(BenchError, match=message):
        build(tmp_path, source).stack_bytes("zg_crc32")
