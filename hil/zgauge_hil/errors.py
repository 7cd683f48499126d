"""What can go wrong between the host and a board. Each message says what to do."""


class BoardError(Exception):
    """A board, its port, its image or its tools cannot be used."""

    exit_code = 2


class LinkError(BoardError):
    """The port has gone, or the board has stopped answering."""


class RestartError(LinkError):
    """The board has restarted unasked, so nobody knows whether it carried out the last request."""


class RefusedError(BoardError):
    """The board understood a request and refused it. `result` is a name from protocol.h."""

    def __init__(self, result: str, message: str) -> None:
        super().__init__(message)
        self.result = result


class ReadBackError(BoardError):
    """After flashing, the board does not hold what was sent."""

    exit_code = 1
