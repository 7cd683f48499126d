"""The binding's error."""


class CoreError(ValueError):
    """The core refused a value, a profile or a saved state."""

    exit_code = 2
