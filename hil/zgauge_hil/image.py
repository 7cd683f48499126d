"""Update images, and Intel HEX for the first install."""

import zlib

from zgauge_hil import wire
from zgauge_hil.boards import Board
from zgauge_hil.errors import BoardError

HEADER_SIZE = wire.IMAGE_HEADER.size
_HEX_LINE = 16
_DATA, _END, _UPPER_ADDRESS = 0, 1, 4


def _program_address(board: Board) -> int:
    return board.layout.flash_base + board.layout.boot_size + HEADER_SIZE


def make_image(board: Board, program: bytes) -> bytes:
    """Put a header before a program that was linked for the board's active slot."""
    program += b"\xff" * (-len(program) % 4)
    header = wire.IMAGE_HEADER.pack(
        magic=wire.IMAGE_MAGIC,
        version=wire.IMAGE_VERSION,
        board=board.name.encode(),
        address=_program_address(board),
        size=len(program),
        crc=zlib.crc32(program),
        header_crc=0,
    )
    return wire.with_crc(header[:-4]) + program


def check_image(image: bytes, board: Board, name: str = "the image") -> None:
    """Refuse an image that is corrupt, too large or for another board."""
    fault = _fault(image, board)
    if fault:
        raise BoardError(
            f"{name} {fault}; `zgauge firmware build --board {board.name}` makes a .zgfw that fits"
        )


def _fault(image: bytes, board: Board) -> str | None:
    header = wire.IMAGE_HEADER.unpack(image.ljust(HEADER_SIZE))
    program = image[HEADER_SIZE:]
    if header["magic"] != wire.IMAGE_MAGIC:
        return "is not an update image"
    if header["version"] != wire.IMAGE_VERSION:
        return f"is in format {header['version']}, and this zgauge reads {wire.IMAGE_VERSION}"
    if not wire.has_crc(image[:HEADER_SIZE]) or not header["size"] or header["size"] % 4:
        return "is corrupt: its header is damaged"
    if header["board"] != board.name:
        return f"is for the board {header['board']}, not {board.name}"
    if header["address"] != _program_address(board):
        return f"was linked for address {header['address']:#x}, not {_program_address(board):#x}"
    if HEADER_SIZE + header["size"] > board.layout.slot_size:
        return f"is too large: {HEADER_SIZE + header['size']} bytes for {board.layout.slot_size}"
    if len(program) != header["size"]:
        return f"is corrupt: it has {len(program)} bytes of program, not {header['size']}"
    return None if zlib.crc32(program) == header["crc"] else "is corrupt: its CRC is wrong"


def intel_hex(data: bytes, address: int) -> bytes:
    """Return `data` as an Intel HEX file that starts at a multiple of 64 KiB."""

    def line(kind: int, low_address: int, body: bytes) -> str:
        fields = bytes([len(body), *low_address.to_bytes(2), kind]) + body
        return f":{fields.hex().upper()}{-sum(fields) & 0xFF:02X}\n"

    lines = []
    for offset in range(0, len(data), _HEX_LINE):
        upper, lower = divmod(address + offset, 1 << 16)
        if lower == 0:
            lines.append(line(_UPPER_ADDRESS, 0, upper.to_bytes(2)))
        lines.append(line(_DATA, lower, data[offset : offset + _HEX_LINE]))
    return "".join([*lines, line(_END, 0, b"")]).encode()
