"""What a user can say about a file when the file does not say it."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal


@dataclass(frozen=True)
class ReadOptions:
    """`columns` and `units` are keyed by quantity, such as {"current": "mA"}."""

    columns: Mapping[str, str] = field(default_factory=dict)
    units: Mapping[str, str] = field(default_factory=dict)
    current_sign: Literal["charge-positive", "discharge-positive"] | None = None
