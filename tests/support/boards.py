"""Input for board tests, and a virtual board that runs a script of requests and then stops."""

import os
import subprocess
from functools import cache

import numpy as np

import zgauge_core
from zgauge.profiles.packed import pack_profile
from zgauge.profiles.store import load_profile
from zgauge_hil import wire
from zgauge_hil.boards import BOARDS
from zgauge_hil.builder import cached_build
from zgauge_hil.calls import make_samples
from zgauge_hil.emulator import install_virtual
from zgauge_hil.image import HEADER_SIZE

VIRTUAL = BOARDS["virtual"]
PROFILE = "panasonic-18650pf"
POWER_CUT = 3  # the virtual board's exit status
_PAYLOAD = 504
_PAUSE = bytes(1024)  # what the board has read ahead is lost when it starts another program
INTO_APPLICATION = [("hello",), ("start",), ("hello",)]


@cache
def packed_profile(capacity_scale=1.0):
    from dataclasses import replace

    profile = load_profile(PROFILE)
    cell = replace(profile.cell, capacity_ah=profile.cell.capacity_ah * capacity_scale)
    return pack_profile(replace(profile, cell=cell))


def as_stored(snapshot):
    """A whole saved state as a slot of 328 bytes holds it. The cell is that of packed_profile()."""
    gauge = zgauge_core.Gauge(packed_profile())
    gauge.restore(snapshot)
    return gauge.save(328)


def discharge(count, seed=0):
    """Noisy samples, ten seconds apart, of a load on the cell of packed_profile()."""
    random = np.random.default_rng(seed)
    current_ua = random.integers(-2_000_000, 0, count)
    voltage_uv = 3_900_000 - 600 * np.arange(count) + current_ua // 25
    return make_samples(
        current_ua=current_ua, voltage_uv=voltage_uv, temperature_mdegc=25_000, elapsed_ms=10_000
    )


def update_script(image):
    starts = range(HEADER_SIZE, len(image), _PAYLOAD)
    data = [("update_data", image[start : start + _PAYLOAD]) for start in starts]
    return [("hello",), ("update_begin", image[:HEADER_SIZE]), *data, ("update_commit",)]


def profile_script(packed):
    starts = range(0, len(packed), _PAYLOAD)
    parts = [("upload", at.to_bytes(4, "little") + packed[at : at + _PAYLOAD]) for at in starts]
    return [*parts, ("store_profile",)]


def encode_script(requests):
    """Turn (command, payload) pairs into the bytes that a host would send."""
    return b"".join(
        wire.Frame(wire.COMMANDS[command], number, *payload).encode()
        + (_PAUSE if command == "start" else b"")
        for number, (command, *payload) in enumerate(requests)
    )


class ScriptedBoard:
    """Each run() is one time that the board is powered. Its flash stays from run to run."""

    def __init__(self, folder):
        self._bootloader, self._flash = install_virtual(cached_build(VIRTUAL), folder)
        self._input = folder / "input"
        self.output = b""

    @property
    def flash(self):
        return self._flash.read_bytes()

    @flash.setter
    def flash(self, content):
        with self._flash.open("r+b") as file:
            file.write(content)

    def run(self, script, cut_at=-1, tear=0):
        """Feed requests or raw bytes. Return whether the power was cut."""
        self._input.write_bytes(script if isinstance(script, bytes) else encode_script(script))
        environment = {"ZGAUGE_CUT_AT": str(cut_at), "ZGAUGE_TEAR": str(tear), "PATH": os.defpath}
        with self._input.open("rb") as line:
            done = subprocess.run(
                [self._bootloader, self._flash],
                stdin=line,
                stdout=subprocess.PIPE,
                env=environment,
                timeout=120,
            )
        assert done.returncode in (0, POWER_CUT)
        self.output = done.stdout
        return done.returncode == POWER_CUT

    @property
    def replies(self):
        return [frame for frame in map(wire.decode_frame, self.output.split(b"\0")) if frame]

    @property
    def results(self):
        return [wire.RESULTS[frame.code - wire.REPLY] for frame in self.replies]
