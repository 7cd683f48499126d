"""`zgauge flash`, and what the bootloader refuses by itself."""

from dataclasses import replace

import pytest

from support.boards import PROFILE, VIRTUAL, ScriptedBoard, packed_profile, update_script
from zgauge_hil import wire
from zgauge_hil.boards import BOARDS
from zgauge_hil.builder import cached_build
from zgauge_hil.device import connect
from zgauge_hil.errors import ReadBackError, RefusedError
from zgauge_hil.flasher import flash_firmware, flash_profile
from zgauge_hil.image import HEADER_SIZE, make_image
from zgauge_hil.session import open_session

LAYOUT = VIRTUAL.layout
GOOD = make_image(VIRTUAL, bytes(range(256)) * 8)


def flipped(data, at):
    return data[:at] + bytes([data[at] ^ 1]) + data[at + 1 :]


BAD_IMAGES = {
    "is not an update image": (b":020000040000FA\n" * 4, "corrupt_image"),
    "its header is damaged": (flipped(GOOD, 30), "corrupt_image"),
    "is too large": (make_image(VIRTUAL, bytes(LAYOUT.slot_size - 36)), "too_large"),
    "is for the board microbit": (make_image(BOARDS["microbit"], bytes(64)), "foreign_image"),
    "was linked for address": (
        make_image(replace(VIRTUAL, layout=replace(LAYOUT, boot_size=0)), bytes(64)),
        "foreign_image",
    ),
    "its CRC is wrong": (flipped(GOOD, 999), None),
    "bytes of program": (GOOD[:-8], None),
}


@pytest.mark.updates
def test_flashing_firmware_and_profile(cli, target, tmp_path):
    board = BOARDS[target.board]
    image = make_image(board, cached_build(board).image[HEADER_SIZE:] + b"a newer build")
    (tmp_path / "new.zgfw").write_bytes(image)
    done = cli("flash", tmp_path / "new.zgfw", *target.options, "--profile", PROFILE)
    assert done.code == 0, done.err
    with connect(target.board, target.port) as device:
        device.reset()
        assert device.session.read_all("read_firmware") == image
        assert device.stored()[0] == packed_profile()


def test_without_a_port_the_emulator_is_named(cli):
    done = cli("flash", "--board", "virtual")
    assert done.code == 0 and "read back equal" in done.out and "emulated" in done.err


def test_the_stm32_says_that_it_has_no_serial_update(cli):
    done = cli("flash", "--board", "stm32f405")
    assert done.code == 2 and "no serial update" in done.err and "probe" in done.err


def test_the_emulated_stm32_does_not_pretend_to_store(cli):
    done = cli("flash", "--board", "stm32f405", "--profile", PROFILE)
    assert done.code == 2 and "QEMU cannot write" in done.err


@pytest.mark.parametrize("complaint", BAD_IMAGES)
def test_a_bad_image_is_refused_before_anything_is_erased(cli, virtual, tmp_path, complaint):
    before = virtual.flash_file.read_bytes()
    (tmp_path / "bad.zgfw").write_bytes(BAD_IMAGES[complaint][0])
    done = cli("flash", tmp_path / "bad.zgfw", "--board", "virtual", "--port", virtual.port)
    assert done.code == 2 and complaint in done.err
    assert virtual.flash_file.read_bytes() == before


@pytest.mark.parametrize("complaint", BAD_IMAGES)
def test_the_bootloader_does_not_rely_on_the_host(tmp_path, complaint):
    image, at_once = BAD_IMAGES[complaint]
    board = ScriptedBoard(tmp_path)
    staging = slice(LAYOUT.boot_size + LAYOUT.slot_size, LAYOUT.profile_offset)
    before = bytearray(board.flash)
    before[staging] = bytes(LAYOUT.slot_size)  # so that an erase would show
    board.flash = before
    board.run(update_script(image))
    after = bytearray(board.flash)
    if at_once:
        assert board.results[1] == at_once
    else:
        assert board.results[-1] == "corrupt_image"
        after[staging] = before[staging]
    assert after == before


def test_an_update_reaches_nothing_but_the_two_slots(tmp_path):
    board = ScriptedBoard(tmp_path)
    before = board.flash.replace(b"\xff", b"\x55")
    board.flash = before
    largest = make_image(VIRTUAL, bytes(LAYOUT.slot_size - HEADER_SIZE))
    *sending, commit = update_script(largest)
    board.run([*sending, ("update_data", bytes(4)), commit])
    assert board.results[-2:] == ["bad_request", "ok"]
    after = board.flash
    assert after[LAYOUT.boot_size :].startswith(largest)
    assert after[: LAYOUT.boot_size] == before[: LAYOUT.boot_size]
    assert after[LAYOUT.profile_offset :] == before[LAYOUT.profile_offset :]


def test_a_board_without_an_application_takes_a_new_one(cli, virtual):
    with open_session("virtual", virtual.port) as session:
        session.enter("bootloader")
        with virtual.flash_file.open("r+b") as flash:
            flash.seek(LAYOUT.boot_size + 100)
            flash.write(b"damage")
        with pytest.raises(RefusedError, match="no application; install one"):
            session.enter("application")
    assert cli("flash", "--board", "virtual", "--port", virtual.port).code == 0


def test_what_the_board_holds_is_really_read_back(virtual):
    def spoil(direction, frame):
        if wire.decode_frame(frame[1:-1]).code == wire.COMMANDS["read_firmware"]:
            with virtual.flash_file.open("r+b") as flash:
                flash.seek(LAYOUT.boot_size + 1234)
                flash.write(b"rot")
        return frame

    with (
        open_session("virtual", virtual.port, tamper=spoil) as session,
        pytest.raises(ReadBackError, match="from byte 1234"),
    ):
        flash_firmware(session, GOOD)


@pytest.mark.stores
def test_an_unusable_profile_leaves_the_old_one(device):
    flash_profile(device, packed_profile())
    for bad in (flipped(packed_profile(), 50), b"", bytes(6000)):
        with pytest.raises(RefusedError):
            flash_profile(device, bad)
    assert device.stored()[0] == packed_profile()
    assert device.call("init") == 0
