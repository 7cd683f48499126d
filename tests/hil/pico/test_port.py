"""The RP2040's port: its files, clocks, update and arithmetic."""

import re
import struct
import tomllib
from pathlib import Path

import pytest

from support.pico import new_rig
from zgauge_hil import emulator, flasher
from zgauge_hil.boards import BOARDS
from zgauge_hil.builder import cached_build
from zgauge_hil.errors import BoardError, LinkError
from zgauge_hil.image import make_image
from zgauge_hil.pico.chip import CLOCK_HZ
from zgauge_hil.pico.circuit import Circuit
from zgauge_hil.pico.hardware import Hardware

PICO = BOARDS["pico"]


def test_the_uf2_holds_the_flash_in_whole_sectors():
    firmware = cached_build(PICO)
    file, flash = firmware.files()["zgauge-pico.uf2"], b""
    for number, start in enumerate(range(0, len(file), 512)):
        address = 0x1000_0000 + len(flash)
        head = 0x0A324655, 0x9E5D5157, 0x2000, address, 256, number, len(file) // 512, 0xE48BFF56
        assert struct.unpack_from("<8I", file, start) == head
        assert struct.unpack_from("<I", file, start + 508) == (0x0AB16F30,)
        flash += file[start + 32 : start + 288]
    assert len(flash) % 4096 == 0 and flash == firmware.flash.ljust(len(flash), b"\xff")


@pytest.mark.parametrize("damage", [0, 1])
def test_the_boot_rom_checks_the_second_stage(damage):
    flash = bytearray(cached_build(PICO).flash)
    assert flash[:256] in cached_build(PICO).files()["zgauge-pico-bootloader.elf"]
    flash[252] ^= damage
    chip = Hardware(bytes(flash), Circuit()).chip
    chip.run(0.02)
    assert chip.rp2040.uart[0].enabled == (not damage)


def test_the_clocks_are_what_the_harness_assumes():
    hardware = new_rig().hardware
    mcu = hardware.chip.rp2040
    assert hardware.chip.pll.output_hz == CLOCK_HZ
    assert (mcu.clocks.ref_ctrl, mcu.clocks.sys_ctrl) == (2, 1 << 5 | 1)  # crystal; USB PLL
    assert mcu.uart[0].baud_rate == pytest.approx(115_200, rel=0.001)
    assert hardware.bus.bit_rate_hz == 100_000


def test_a_halted_second_core_stops_neither_the_timer_nor_the_watchdog():
    """The emulator has no debugger, so this reads the bits that say which core pauses them."""
    chip = Hardware(cached_build(PICO).flash, Circuit()).chip
    timer, registers = chip.rp2040.peripherals[0x40054], {0x2C: 0b111}
    write = timer.write_uint32
    timer.write_uint32 = lambda at, value: (registers.update({at: value}), write(at, value))
    chip.run(0.7)
    assert registers[0x2C] == 0b010
    assert chip.rp2040.watchdog.read_uint32(0) >> 24 == 0b0100_0011


def test_an_update_survives_power_cuts_and_keeps_the_state():
    rig = new_rig(current_a=-1.0)
    chip, old = rig.hardware.chip, cached_build(PICO).image
    new = make_image(PICO, old[40:] + b"new!")
    rig.run(2.4)
    rig.device.save()
    stored = rig.device.stored()

    def update(cut_in):
        """Cut the power at the third write to a slot."""
        writes = []

        def count(kind, offset, before):
            assert chip.rp2040.core.pc >= PICO.layout.ram_base and offset >= PICO.layout.boot_size
            writes.append((offset - PICO.layout.boot_size) // PICO.layout.slot_size)
            if writes.count(cut_in) == 3:
                rig.cut_power()

        chip.flash.on_write = count
        rig.device.link.patience_s = 0.0
        with pytest.raises(LinkError):
            flasher.flash_firmware(rig.device.session, new)
        chip.flash.on_write = lambda *write: None
        rig.power_on()
        rig.run(1.6)
        rig.device.link.patience_s = 60.0
        start = PICO.layout.boot_size
        return bytes(chip.rp2040.flash[start : start + len(new)]).rstrip(b"\xff")

    assert update(cut_in=1) == old.rstrip(b"\xff")
    assert update(cut_in=0) == new
    assert rig.device.stored() == stored
    rig.run(3)
    assert rig.live().current_a == -1.0


def test_verify_is_bit_exact(cli):
    """For one profile. `pytest tests/hil --board pico` runs all the vectors, and takes minutes."""
    done = cli("verify", "--board", "pico", "--profile", "a123-26650-lfp")
    assert done.code == 0 and "bit for bit" in done.out and "rp2040py" in done.err


def test_a_missing_emulator_is_named(monkeypatch):
    monkeypatch.setattr("zgauge_hil.pico.find_spec", lambda name: None)
    project = tomllib.loads((Path(__file__).parents[3] / "pyproject.toml").read_text("utf-8"))
    (requirement,) = project["project"]["optional-dependencies"]["pico"]
    advice = re.escape(f"pip install '{requirement}'")
    with pytest.raises(BoardError, match=advice), emulator.emulate(cached_build(PICO)):
        pass
