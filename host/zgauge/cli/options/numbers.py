"""Option types for numbers."""

from typing import Any

import click


class Between(click.FloatRange):
    """A number in a closed range. Unlike click's own, it refuses nan."""

    name = "number"

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        number = super().convert(value, param, ctx)
        if number != number:
            self.fail(f"{value} is not a number.", param, ctx)
        return number
