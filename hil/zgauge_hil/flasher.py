"""Installs firmware and profiles over the serial port, and reads back what the board holds."""

from collections.abc import Callable
from pathlib import Path

from zgauge_hil.boards import Board
from zgauge_hil.builder import cached_build
from zgauge_hil.device import Device
from zgauge_hil.errors import BoardError, ReadBackError
from zgauge_hil.image import HEADER_SIZE, check_image
from zgauge_hil.session import Session

_SENDING_SHARE = 0.5  # of the time; reading back takes the rest


def _require_serial_update(board: Board) -> None:
    if not board.serial_update:
        raise BoardError(
            f"{board.name} has no serial update; install the .hex from "
            f"`zgauge firmware build --board {board.name}` with a debug probe"
        )


def load_image(board: Board, path: Path | None) -> bytes:
    """Read and check an update image or, without a path, build this package's own."""
    _require_serial_update(board)
    if path is None:
        return cached_build(board).image
    with path.open("rb") as file:
        image = file.read(board.layout.slot_size + 1)
    check_image(image, board, str(path))
    return image


def flash_firmware(
    session: Session, image: bytes, progress: Callable[[float], None] = lambda share: None
) -> None:
    """Install an update image and start it. A bad image is refused before the board is touched."""
    _require_serial_update(session.board)
    check_image(image, session.board)
    session.enter("bootloader")
    session.link.request("update_begin", image[:HEADER_SIZE])
    step = session.hello.max_payload
    for start in range(HEADER_SIZE, len(image), step):
        session.link.request("update_data", image[start : start + step])
        progress(_SENDING_SHARE * start / len(image))
    session.link.request("update_commit")
    held = b""
    for part in session.read_parts("read_firmware"):
        held += part
        progress(_SENDING_SHARE + (1 - _SENDING_SHARE) * min(len(held) / len(image), 1))
    _compare("firmware", held, image)
    session.enter("application")


def flash_profile(device: Device, packed: bytes) -> None:
    """Store a packed profile. The board tries it first, and keeps the old one if it is unusable."""
    device.store_profile(packed)
    _compare("profile", device.stored()[0], packed)


def _compare(what: str, held: bytes, sent: bytes) -> None:
    if held != sent:
        differing = (at for at, (a, b) in enumerate(zip(held, sent, strict=False)) if a != b)
        first = next(differing, min(len(held), len(sent)))
        raise ReadBackError(
            f"the board's {what} differs from what was sent, from byte {first} on; flash it again"
        )
