"""Errors that a user can put right.

The command line prints any exception with an `exit_code` as one message, without a traceback.
"""


class InputError(ValueError):
    """A file or an option cannot be used. The message says what, where and what to do."""

    exit_code = 2
