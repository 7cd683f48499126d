"""A conversation with a board, in its bootloader or its application."""

from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass

from zgauge_hil import wire
from zgauge_hil.boards import Board, find_board
from zgauge_hil.builder import cached_build
from zgauge_hil.emulator import emulate
from zgauge_hil.errors import BoardError, RestartError
from zgauge_hil.link import Link, Tamper
from zgauge_hil.ports import open_port

Notify = Callable[[str], None]
"""Is told what the user should know."""

_ATTEMPTS = 5
_LARGEST_READ = 1 << 24
_UNUSABLE = {
    "corrupt": "is corrupt",
    "foreign": "belongs to another profile",
    "version": "is in a format that this firmware does not read",
}


@dataclass(frozen=True)
class Status:
    """What the board found in its flash: "loaded", "none", "corrupt", "foreign" or "version"."""

    profile: str
    state: str
    in_trial: bool
    core_id: int

    def notes(self) -> list[str]:
        """Say what could not be used."""
        notes = []
        if self.profile in _UNUSABLE:
            notes.append(f"the board's profile {_UNUSABLE[self.profile]}; flash it again")
        if self.state in _UNUSABLE:
            notes.append(f"the board's saved state {_UNUSABLE[self.state]}: the gauge started cold")
        return notes


@dataclass(frozen=True)
class Hello:
    """How a board describes itself. `role` is "bootloader" or "application"."""

    board: str
    role: str
    max_payload: int
    slot_size: int


class Session:
    def __init__(self, link: Link, board: Board, *, emulated: bool = False) -> None:
        self.link = link
        self.board = board
        self.emulated = emulated
        self.hello = self._greet()

    def _greet(self) -> Hello:
        reply = self.link.request("hello")
        if len(reply) < wire.HELLO.size:
            raise BoardError(f"{self.link.port.name} does not describe itself as a zgauge board")
        fields = wire.HELLO.unpack(reply)
        fields["role"] = wire.ROLES.get(fields["role"], "unknown")
        hello = Hello(**fields)
        if hello.board != self.board.name:
            raise BoardError(
                f"the board on {self.link.port.name} is a {hello.board}, not a {self.board.name}; "
                "change --board or --port"
            )
        return hello

    def _leave_by(self, command: str) -> None:
        # If the reply is lost, the repeated request reaches the next program, which has no session.
        with suppress(RestartError):
            self.link.request(command)
        self.hello = self._greet()

    def reset(self) -> None:
        """Restart the board. One with a bootloader will most likely be found in it."""
        self._leave_by("reset")

    def enter(self, role: str) -> None:
        """Bring the board into its "bootloader" or its "application"."""
        for _ in range(_ATTEMPTS):
            if self.hello.role != role:
                self._leave_by("reset" if role == "bootloader" else "start")
        if self.hello.role != role:
            advice = "check its power" if role == "bootloader" else "replace it with `zgauge flash`"
            raise BoardError(f"the board does not come up in its {role}; {advice}")

    def status(self) -> Status:
        """Ask the application what it found at its start."""
        fields = wire.STATUS.unpack(self.link.request("status"))
        profile, state = (wire.STORED[fields[name]] for name in ("profile", "state"))
        return Status(profile, state, bool(fields["in_trial"]), fields["core_id"])

    def read_parts(self, command: str) -> Iterator[bytes]:
        """Fetch something that the board serves in parts."""
        for offset in range(0, _LARGEST_READ, self.hello.max_payload):
            part = self.link.request(command, offset.to_bytes(4, "little"))
            yield part
            if len(part) < self.hello.max_payload:
                return

    def read_all(self, command: str) -> bytes:
        return b"".join(self.read_parts(command))


@contextmanager
def open_session(
    board_name: str,
    port: str | None = None,
    *,
    notify: Notify = lambda note: None,
    tamper: Tamper | None = None,
) -> Iterator[Session]:
    """Greet the board on `port`. Without a port, run its emulator while the block lasts."""
    board = find_board(board_name)
    emulated = port is None
    with ExitStack() as stack:
        if port is None:
            if board.emulator:
                notify(f"no --port, so the {board.name} board is emulated by {board.emulator}")
            port = stack.enter_context(emulate(cached_build(board))).port
        link = Link(stack.enter_context(open_port(port)), tamper)
        yield Session(link, board, emulated=emulated)
