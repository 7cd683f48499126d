"""The gauge on a board, in the integer units of the core's headers."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from zgauge_core import structs
from zgauge_core._native import lib
from zgauge_core.sources import source_dir
from zgauge_hil.calls import SAMPLE, TRACE, Records, decode_reply, encode_inputs
from zgauge_hil.errors import BoardError
from zgauge_hil.link import Tamper
from zgauge_hil.session import Notify, Session, Status, open_session
from zgauge_hil.sources import core_id

_OFFSET_SIZE = 4
_PARTING_PATIENCE_S = 1.0


class Device:
    """A board that runs the application. `link` counts its `requests` and `retries`."""

    def __init__(self, session: Session) -> None:
        self.session = session
        self.link = session.link
        self._trial: bytes | None = None
        self._trial_save: bytes | None = None
        session.enter("application")
        if session.status().core_id != core_id(source_dir()):
            how = "`zgauge flash`" if session.board.serial_update else "a probe"
            raise BoardError(
                f"the board's firmware was built around another version of the core; "
                f"install this one's with {how}"
            )
        self.end_trial()  # an earlier host may have been cut off

    def _upload(self, packed: bytes) -> None:
        step = self.session.hello.max_payload - _OFFSET_SIZE
        for start in range(0, len(packed) or 1, step):
            offset = start.to_bytes(_OFFSET_SIZE, "little")
            self.link.request("upload", offset + packed[start : start + step])

    def store_profile(self, packed: bytes) -> None:
        """Put a packed profile into flash and use it. This ends a trial."""
        self._upload(packed)
        self._trial = self._trial_save = None
        self.link.request("store_profile")

    def try_profile(self, packed: bytes) -> None:
        """Start a trial: a cold gauge on this profile, with the board's own gauge set aside."""
        self._upload(packed)
        self._trial = self._trial_save = None
        self.link.request("begin_trial")
        self._trial = packed

    def end_trial(self) -> None:
        """Go back to the stored profile, and to the state that the board had before."""
        self.link.request("end_trial")
        self._trial = self._trial_save = None

    def stored(self) -> tuple[bytes, bytes]:
        """Read the packed profile and the saved state from flash. Either may be empty."""
        return self.session.read_all("read_profile"), self.session.read_all("read_saved")

    def save(self) -> None:
        """Save the state for the next start: in flash or, during a trial, on this computer."""
        if self._trial is None:
            self.link.request("store_state")
        else:
            self._trial_save = self.snapshot()

    def reset(self) -> Status:
        """Restart the board, which carries on from the last save(). So does a trial."""
        trial, saved = self._trial, self._trial_save
        self.session.reset()
        self.session.enter("application")
        if trial is None:
            return self.session.status()
        self.try_profile(trial)
        self._trial_save = saved
        restored = saved is not None and self.restore(saved) == lib.ZG_OK
        return replace(
            self.session.status(), profile="loaded", state="loaded" if restored else "none"
        )

    def call(self, name: str, *arguments: Any) -> Any:
        """Run zg_NAME from calls.CALLS. Structs are dictionaries, and statuses are integers."""
        return decode_reply(name, self.link.request(name, encode_inputs(name, arguments)))

    def trace(self, samples: Records) -> Records:
        """Apply samples from make_samples(), and return `report` and `state_crc` after each."""
        batch = self.session.hello.max_payload // max(SAMPLE.itemsize, TRACE.itemsize)
        blocks = (samples[start : start + batch] for start in range(0, len(samples), batch))
        replies = [self.link.request("samples", _with_zero_padding(block)) for block in blocks]
        return np.frombuffer(b"".join(replies), TRACE)

    def update(self, samples: Records) -> Records:
        """Apply samples from make_samples(), and return the zg_report after each."""
        return self.trace(samples)["report"]

    def state(self) -> structs.Fields:
        """Return the gauge's whole state."""
        return structs.decode("zg_state", self.session.read_all("gauge_state"))

    def update_after_sleep(self, sample: Records, charge_uc: int) -> Any:
        """Apply one sample from make_samples() that follows a sleep, and return the zg_report."""
        request = sample.tobytes() + charge_uc.to_bytes(8, "little", signed=True)
        return structs.decode("zg_report", self.link.request("update_after_sleep", request))

    def snapshot(self, compact: bool = False) -> bytes:
        """Return what zg_save or zg_save_compact writes, without storing it."""
        return self.link.request("save_compact" if compact else "save")

    def restore(self, saved: bytes) -> int:
        """Run zg_restore, and return its status."""
        return int.from_bytes(self.link.request("restore", saved), "little")

    def add_cell(self) -> None:
        """Add a copy of the gauge to the string of "read_series". A new profile empties it."""
        self.link.request("add_cell")

    def feed(self, pairs: NDArray[np.uint32]) -> int:
        """Run zg_demod_feed on a block of any length, and return its status."""
        data, step = pairs.astype("<u4").tobytes(), self.session.hello.max_payload
        for start in range(0, len(data) or 1, step):
            status = self.link.request("demod_feed", data[start : start + step])
        return int.from_bytes(status, "little")

    def demod_state(self) -> structs.Fields:
        return structs.decode("zg_demod", self.session.read_all("demod_state"))


def _with_zero_padding(samples: Records) -> bytes:
    """Return the records with zeros for padding, which NumPy leaves unset in copies."""
    clean = np.zeros(len(samples), SAMPLE)
    for name in SAMPLE.names or ():
        clean[name] = samples[name]
    return clean.tobytes()


@contextmanager
def connect(
    board: str,
    port: str | None = None,
    *,
    notify: Notify = lambda note: None,
    tamper: Tamper | None = None,
) -> Iterator[Device]:
    """Open the board on `port`. Without a port, run its emulator while the block lasts.

    However the block ends, so does any trial, if the board still answers.
    """
    with open_session(board, port, notify=notify, tamper=tamper) as session:
        device = Device(session)
        for note in session.status().notes():
            notify(note)
        try:
            yield device
        except BaseException:
            session.link.patience_s = _PARTING_PATIENCE_S
            with suppress(BoardError):
                device.end_trial()
            raise
        device.end_trial()
