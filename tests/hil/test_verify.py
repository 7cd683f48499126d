"""`zgauge verify`."""

import re
import shutil
from contextlib import contextmanager
from xml.etree import ElementTree

import pytest

from support.boards import PROFILE, discharge, packed_profile
from zgauge.verification.checks import Verdict, run_check
from zgauge.verification.junit import write_junit
from zgauge.verification.vectors import built_in_checks
from zgauge_core import Gauge, structs
from zgauge_core.sources import source_dir
from zgauge_hil import wire
from zgauge_hil.boards import BOARDS
from zgauge_hil.builder import build, cached_build
from zgauge_hil.device import Device, connect
from zgauge_hil.emulator import emulate
from zgauge_hil.sources import declarations
from zgauge_hil.verifier import Lockstep, MismatchError
from zgauge_model import Gauge as FloatGauge


def suite_of(report):
    return ElementTree.parse(report).find("testsuite")


def test_the_vectors_pass(cli, target, tmp_path):
    done = cli("verify", *target.options, "--junit", tmp_path / "report.xml")
    assert done.code == 0, done.out + done.err
    suite = suite_of(tmp_path / "report.xml")
    assert (suite.get("failures"), suite.get("errors")) == ("0", "0")
    assert len(suite) == int(suite.get("tests")) == done.out.count("pass  ")


def test_the_vectors_reach_every_function_of_the_core():
    sent = set()

    def listen(direction, frame):
        sent.add(wire.decode_frame(frame[1:-1]).code)
        return frame

    with connect("virtual", tamper=listen) as device:
        assert all(run_check(device, check).passed for check in built_in_checks())
    headers = "".join(map(declarations, source_dir().glob("include/zgauge/*.h")))
    functions = set(re.findall(r"\bzg_(\w+)\(", headers))
    # A trial unpacks and checks its profile, and "samples" is zg_update.
    indirect = {name for name in functions if name.startswith(("unpack_", "check_", "crc"))}
    reached = {name for name, code in wire.COMMANDS.items() if code in sent}
    assert functions - indirect - reached == {"update"} and "samples" in reached


def test_a_measured_drive_cycle_passes(cli, target, data):
    log = data / "panasonic-18650pf/check/25C_us06.bdf.csv.gz"
    done = cli("verify", *target.options, "--log", log, "--profile", PROFILE)
    assert done.code == 0, done.out + done.err
    assert re.search(r"4,\d\d\d samples bit for bit; float model within", done.out)


@pytest.mark.stores
def test_the_board_is_left_as_it_was_found(cli, target):
    with connect(target.board, target.port) as device:
        device.store_profile(packed_profile(2.0))
        device.update(discharge(20))
        device.save()
        device.update(discharge(5))  # which is in RAM only
        before = device.stored(), device.state(), device.session.status()
    assert cli("verify", *target.options, "--profile", PROFILE).code == 0
    with connect(target.board, target.port) as device:
        assert (device.stored(), device.state(), device.session.status()) == before


def test_a_trial_that_was_cut_off_is_ended_by_the_next_host(virtual):
    with connect("virtual", virtual.port) as device:
        device.store_profile(packed_profile())
        device.update(discharge(5))
        before = device.state()
        device.try_profile(packed_profile(2.0))
        assert Device(device.session).state() == before


@contextmanager
def patched_board(name, folder, file, pattern, replacement):
    """Yield the port of a board whose copy of the core has one change."""
    for part in ("include", "src"):
        shutil.copytree(source_dir() / part, folder / part)
    text, count = re.subn(pattern, replacement, (folder / file).read_text(), count=1)
    assert count == 1, f"{file} no longer has the code that this test changes"
    (folder / file).write_text(text)
    with emulate(build(BOARDS[name], folder)) as emulator:
        yield emulator.port


@pytest.mark.parametrize("board", ["virtual", "microbit"])
def test_one_changed_rounding_constant_fails(cli, tmp_path, board):
    half = r"\(\(int32_t\)1 << \(shift - 1\)\)"
    with patched_board(board, tmp_path, "src/math/fixed.h", half, r"(\g<0> - 1)") as port:
        done = cli("verify", "--board", board, "--port", port, "--junit", tmp_path / "report.xml")
    assert done.code == 1
    assert re.search(r"FAIL .*: \w+\.\S+ is -?\d+ on the board and -?\d+ on the host", done.out)
    suite = suite_of(tmp_path / "report.xml")
    assert int(suite.get("failures")) == len(suite.findall("*/failure")) == done.out.count("FAIL")


def test_a_mismatch_names_the_first_sample_and_field(tmp_path):
    """The flaw lasts for one sample, inside a batch, and shows in no report."""
    flaw = "gauge->state.learning.found ^= sample->elapsed_ms == 10001 ? 64 : 0;"
    start = r"void zg_update\([^)]*\)\s*\{"
    samples = discharge(60)
    samples["elapsed_ms"][[41, 42]] = 10_001
    with (
        patched_board("virtual", tmp_path, "src/gauge/samples.c", start, rf"\g<0>{flaw}") as port,
        connect("virtual", port) as device,
    ):
        cores = Lockstep(device)
        cores.use(packed_profile())
        cores.update(samples[:30])
        with pytest.raises(
            MismatchError, match=r"^sample 42: state\.learning\.found is 64 on the board and 0"
        ):
            cores.update(samples[30:])


def test_the_board_agrees_with_the_ordinary_binding(device):
    samples, gauge = discharge(50), Gauge(packed_profile())
    device.try_profile(packed_profile())
    expected = gauge.run(**{name: samples[name] for name in samples.dtype.names})
    assert device.update(samples).tolist() == expected.tolist()
    assert dict(structs.flatten(device.state())) == dict(structs.flatten(gauge.state()))
    assert device.snapshot() == gauge.save(512)


def test_a_float_model_that_disagrees_fails(cli, monkeypatch):
    update = FloatGauge.update
    monkeypatch.setattr(
        FloatGauge, "update", lambda self, v, a, *rest: update(self, v, 1.05 * a, *rest)
    )
    done = cli("verify", "--board", "virtual", "--profile", PROFILE)
    assert done.code == 1
    assert re.search(r"sample \d+: report.soc_ppm is .* from the float model's", done.out)


def test_a_board_lost_midway_is_an_error_in_the_report(cli, virtual, monkeypatch, tmp_path):
    feed = Device.feed

    def unplug(self, pairs):
        virtual.process.kill()
        virtual.process.wait()
        return feed(self, pairs)

    monkeypatch.setattr(Device, "feed", unplug)
    done = cli(
        "verify", "--board", "virtual", "--port", virtual.port, "--junit", tmp_path / "r.xml"
    )
    assert done.code == 2 and "lost the port" in done.err
    assert suite_of(tmp_path / "r.xml").get("errors") == "1"


def test_a_missing_board_replaces_an_earlier_report(cli, tmp_path):
    report = tmp_path / "report.xml"
    write_junit([Verdict("earlier", True, "", 0.0)], "suite", report)
    done = cli("verify", "--board", "virtual", "--port", tmp_path / "tty", "--junit", report)
    assert done.code == 2 and "does not exist" in suite_of(report).find("*/error").get("message")


def test_names_stay_text_in_the_report(tmp_path):
    write_junit([Verdict('<a b="&">\0', False, "]]>", 0.0)], "suite", tmp_path / "report.xml")
    assert suite_of(tmp_path / "report.xml")[0].get("name") == '<a b="&">?'


def test_bad_options_are_refused_before_a_board_is_started(cli, tmp_path):
    log = tmp_path / "log.csv"
    log.write_text("Test Time / s,Voltage / V,Current / A\n0,3.8,0\n1,3.8,0\n")
    for options, advice in (
        ((), "--log needs --profile"),
        (("--profile", PROFILE, "--junit", log), "is an input"),
        (("--profile", "sony"), "cell"),
    ):
        done = cli("verify", "--board", "virtual", "--log", log, *options)
        assert done.code == 2 and advice in done.err and "emulated" not in done.err


def test_the_vectors_stay_within_the_stack_of_the_smallest_board(cli):
    """QEMU's RAM starts as zeros, so the gap between variables and stack shows what was used."""
    board, reserved = BOARDS["microbit"], 2048
    firmware, layout = cached_build(board), board.layout
    with emulate(firmware) as qemu:
        assert cli("verify", "--board", board.name, "--port", qemu.port).code == 0
        qemu.probe.halt()
        qemu.probe.send(f"m{layout.ram_base + layout.ram_size - reserved:x},{reserved:x}")
        used = len(bytes.fromhex(qemu.probe.receive()).lstrip(b"\0"))
    print(f"{used} bytes of stack")
    assert 256 < used < reserved - 256


def test_a_logs_charger_column_reaches_the_board(cli, virtual, tmp_path, monkeypatch):
    rows = (f"{second},3.7,0,{int(3 <= second < 6)}\n" for second in range(9))
    (tmp_path / "log.csv").write_text("time_s,voltage_v,current_a,charger\n" + "".join(rows))
    calls, call = [], Device.call
    monkeypatch.setattr(Device, "call", lambda *words: calls.append(words[1:]) or call(*words))
    options = "--board", "virtual", "--port", virtual.port, "--profile", PROFILE
    assert cli("verify", *options, "--log", tmp_path / "log.csv").code == 0
    assert calls == [("set_charger", 1), ("set_charger", 2), ("set_charger", 1)]
