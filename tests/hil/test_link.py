"""A bad line, and ports that do not work. Every port here is one that the test has made."""

import errno
import os
import random
import socket
import subprocess
import threading
from contextlib import contextmanager, suppress

import pytest
import serial

from support.boards import VIRTUAL, discharge, packed_profile
from zgauge_hil import link, wire
from zgauge_hil.builder import cached_build
from zgauge_hil.device import connect
from zgauge_hil.emulator import install_virtual
from zgauge_hil.errors import LinkError, RestartError
from zgauge_hil.laptop import Laptop
from zgauge_hil.ports import open_port


class BadLine:
    """Drops, cuts short or corrupts a share of the frames in both directions."""

    def __init__(self, share):
        self.share, self.random, self.hits = share, random.Random(4), []

    def __call__(self, direction, frame):
        if self.random.random() >= self.share:
            return frame
        self.hits.append(direction)
        at = self.random.randrange(1, len(frame) - 1)
        wrong = bytes([frame[at] ^ self.random.randrange(1, 256)])
        return self.random.choice([b"", frame[:at], frame[:at] + wrong + frame[at + 1 :]])


def run_singly(device, samples):
    device.try_profile(packed_profile())
    reports = [device.update(samples[at : at + 1]).tolist() for at in range(len(samples))]
    return reports, device.state()


@pytest.mark.parametrize(("share", "count"), [(0.01, 600), (0.2, 25)])
def test_a_bad_line_ends_in_the_same_bits(device, share, count):
    clean = run_singly(device, discharge(count))
    device.link.tamper = line = BadLine(share)
    assert run_singly(device, discharge(count)) == clean
    assert {"request", "reply"} <= set(line.hits)
    assert device.link.retries > 0


def drop_first_reply():
    dropped = []

    def tamper(direction, frame):
        if direction == "reply" and not dropped:
            dropped.append(frame)
            return b""
        return frame

    return tamper


def test_a_lost_reply_does_not_apply_a_sample_twice(device):
    laptop = Laptop()
    for core in (device, laptop):
        core.try_profile(packed_profile())
    device.link.tamper, before = drop_first_reply(), device.link.retries
    for core in (device, laptop):
        core.trace(discharge(3))
    assert device.link.retries > before
    assert device.state() == laptop.state()


def test_a_lost_reply_to_a_reset_does_no_harm(device):
    device.link.tamper = drop_first_reply()
    assert not device.reset().in_trial
    assert device.session.hello.role == "application"


def test_a_restart_during_a_run_is_noticed(device):
    device.try_profile(packed_profile())
    device.link.request("reset")
    with pytest.raises(RestartError, match="restarted"):
        device.update(discharge(1))
    device.session.reset()
    device.session.enter("application")


def test_boot_noise_and_a_reset_on_opening(virtual):
    """The first requests are lost, the board restarts, and its first words are rubbish."""
    count = {"request": 0, "reply": 0}

    def tamper(direction, frame):
        count[direction] += 1
        if direction == "reply":
            return b"ROM v1\r\n\xff\0\xfe" + frame if count["reply"] < 3 else frame
        if count["request"] == 1:
            return b"\xf8\x01" + wire.Frame(wire.COMMANDS["reset"], 999).encode()
        return frame if count["request"] > 4 else frame[3:]

    with connect("virtual", virtual.port):
        pass
    with connect("virtual", virtual.port, tamper=tamper) as device:
        assert device.session.hello.role == "application"


def test_an_unplugged_board(virtual):
    with pytest.raises(LinkError, match="cable"), connect("virtual", virtual.port) as device:
        virtual.process.kill()
        virtual.process.wait()
        device.session.status()


@contextmanager
def fake_board(answer):
    """Yield a pseudo-terminal whose other end answers each read with answer(bytes)."""
    ours, theirs = os.openpty()

    def serve():
        with suppress(OSError):
            while data := os.read(ours, 4096):
                os.write(ours, answer(data))

    thread = threading.Thread(target=serve, daemon=True)
    thread.start()
    try:
        yield os.ttyname(theirs)
    finally:
        os.close(theirs)
        thread.join()
        os.close(ours)


def refusal(cli, port, board="virtual"):
    done = cli("flash", "--board", board, "--port", port)
    assert done.code == 2 and len(done.err.splitlines()) == 1
    return done.err


@pytest.mark.parametrize(
    ("answer", "advice"),
    [
        (lambda data: b"", "no answer from .* check the board's power"),
        (lambda data: b"login: ", "sends data, but no answer"),
        (lambda data: data, "sends data, but no answer"),
    ],
    ids=["silent", "chatty", "looped back"],
)
def test_a_port_without_a_board(monkeypatch, answer, advice):
    monkeypatch.setattr(link, "PATIENCE_S", 1.0)
    with (
        fake_board(answer) as port,
        pytest.raises(LinkError, match=advice),
        connect("virtual", port),
    ):
        pass


def test_a_board_with_another_protocol_version(cli):
    with fake_board(lambda data: wire.Frame(wire.REPLY + 1, 1, version=9).encode()) as port:
        assert "protocol version 9" in refusal(cli, port)


def test_a_host_with_another_protocol_version(virtual):
    with open_port(virtual.port) as port:
        port.timeout = 60
        port.write(wire.Frame(wire.COMMANDS["hello"], 5, version=9).encode())
        reply = wire.decode_frame(port.read(11).strip(b"\0"))
    assert (reply.version, wire.RESULTS[reply.code - wire.REPLY]) == (1, "wrong_version")


def test_another_type_of_board(cli, virtual):
    assert "is a virtual, not a microbit" in refusal(cli, virtual.port, "microbit")


def test_a_missing_port(cli, tmp_path):
    assert "does not exist; plug the board in" in refusal(cli, tmp_path / "ttyACM0")


def test_a_file_for_a_port(cli, tmp_path):
    (tmp_path / "log.csv").write_text("kept")
    assert "is not a serial port" in refusal(cli, tmp_path / "log.csv")
    assert (tmp_path / "log.csv").read_text() == "kept"


def test_an_unknown_kind_of_url(cli):
    assert "cannot be opened" in refusal(cli, "pigeon://")


def test_a_busy_port(cli, virtual):
    with open_port(virtual.port):
        assert "is busy; close" in refusal(cli, virtual.port)


def test_a_forbidden_port(cli, monkeypatch, tmp_path):
    def forbid(*_, **__):  # as pyserial does; file modes would not stop root
        raise serial.SerialException(errno.EACCES, "could not open port")

    monkeypatch.setattr(serial, "serial_for_url", forbid)
    assert "dialout" in refusal(cli, tmp_path / "ttyACM0")


def test_a_board_behind_a_socket_url(tmp_path):
    bootloader, flash = install_virtual(cached_build(VIRTUAL), tmp_path)

    def serve():
        with server.accept()[0] as line:
            subprocess.run([bootloader, flash], stdin=line, stdout=line, timeout=120)

    with socket.create_server(("127.0.0.1", 0)) as server:
        thread = threading.Thread(target=serve, daemon=True)
        thread.start()
        with connect("virtual", f"socket://127.0.0.1:{server.getsockname()[1]}") as device:
            assert len(run_singly(device, discharge(5))[0]) == 5
        thread.join()


def test_a_socket_that_nobody_listens_on(cli):
    with socket.socket() as reserved:
        reserved.bind(("127.0.0.1", 0))
        url = f"socket://127.0.0.1:{reserved.getsockname()[1]}"
        assert "refuses the connection" in refusal(cli, url)
