"""Frames, on the host and in the firmware's decoder."""

import random
import zlib
from pathlib import Path

import pytest
from hypothesis import example, given
from hypothesis import strategies as st

from support.boards import INTO_APPLICATION, ScriptedBoard, encode_script
from zgauge_hil import wire

HELLO = wire.COMMANDS["hello"]


@given(st.integers(0, 255), st.integers(0, 65535), st.binary(max_size=600))
@example(1, 257, b"\1" * 246)  # with header and CRC, exactly one longest block
@example(1, 257, b"\1" * 250 + b"\0")
def test_a_frame_survives_encoding(code, sequence, payload):
    frame = wire.Frame(code, sequence, payload)
    encoded = frame.encode()
    assert encoded[0] == encoded[-1] == 0 and 0 not in encoded[1:-1]
    assert wire.decode_frame(encoded[1:-1]) == frame


def test_the_documented_hello():
    crc = zlib.crc32(bytes([1, 1, 1, 0])).to_bytes(4, "little")
    assert wire.Frame(HELLO, 1).encode() == bytes([0, 4, 1, 1, 1, 5, *crc, 0])


def test_every_command_and_result_is_documented():
    page = (Path(__file__).parents[2] / "docs/protocol.md").read_text()
    assert all(f"| {code:02X} | `{name.upper()}` |" in page for name, code in wire.COMMANDS.items())
    assert all(f" {code} `{name.upper()}`" in page for code, name in wire.RESULTS.items())


def damaged_copies(encoded):
    for at in range(1, len(encoded) - 1):
        yield encoded[:at] + encoded[at + 1 :]
        for bit in range(8):
            yield encoded[:at] + bytes([encoded[at] ^ 1 << bit]) + encoded[at + 1 :]


def test_neither_side_takes_a_damaged_frame(tmp_path):
    good = wire.Frame(wire.COMMANDS["read_firmware"], 77, bytes([0, 0, 0, 9])).encode()
    line = b"".join(damaged_copies(good))
    assert not any(map(wire.decode_frame, line.split(b"\0")))
    board = ScriptedBoard(tmp_path)
    board.run(line + good)
    assert [reply.sequence for reply in board.replies] == [77]


def test_the_firmware_takes_every_size_of_payload_and_no_more(tmp_path):
    board = ScriptedBoard(tmp_path)
    frames = [wire.Frame(HELLO, 0x101 + size, b"\7" * size) for size in range(700)]
    board.run(b"".join(frame.encode() for frame in frames))
    assert [reply.sequence - 0x101 for reply in board.replies] == list(range(513))


@pytest.mark.parametrize("start", [[("hello",)], INTO_APPLICATION], ids=["bootloader", "app"])
def test_random_requests_and_noise_change_no_flash(tmp_path, start):
    board, rng = ScriptedBoard(tmp_path), random.Random(1)
    before = board.flash
    commands = sorted(set(wire.COMMANDS) - {"reset", "start"})
    sizes = [0, 1, 4, 8, 12, 20, 24, 28, 40, 48, 512]
    requests = [(rng.choice(commands), rng.randbytes(rng.choice(sizes))) for _ in range(3000)]
    board.run(rng.randbytes(20_000) + encode_script(start + requests))
    assert len(board.replies) == len(start + requests)
    assert board.flash == before
