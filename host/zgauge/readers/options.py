"""What a user can say about a file when the file does not say it."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from zgauge.errors import InputError
from zgauge.readers.vocabulary.names import QUANTITIES
from zgauge.readers.vocabulary.units import EXAMPLES, find_unit

CURRENT_SIGNS = ("charge-positive", "discharge-positive")
IMAGINARY_SIGNS = ("capacitive-negative", "capacitive-positive")
NO_COLUMN = "none"


@dataclass(frozen=True)
class ReadOptions:
    """Each field overrides what the reader would conclude by itself.

    columns: for a quantity such as "current", its header, its position from 1, or "none".
    units: for a quantity, the unit of its column, such as "mA".
    current_sign: "charge-positive" or "discharge-positive", as the file has it.
    imaginary_sign: "capacitive-negative" or "capacitive-positive", as the file has it.
    table: the sheet or MATLAB struct to read; in a text file, the line of the table's header.
    """

    columns: Mapping[str, str] = field(default_factory=dict)
    units: Mapping[str, str] = field(default_factory=dict)
    current_sign: str | None = None
    imaginary_sign: str | None = None
    table: str | None = None

    @property
    def is_voltage_only(self) -> bool:
        return self.columns.get("current") == NO_COLUMN

    def __post_init__(self) -> None:
        for quantity in (*self.columns, *self.units):
            if quantity not in QUANTITIES:
                raise InputError(f"{quantity!r} is not one of: {', '.join(QUANTITIES)}")
        for quantity, unit in self.units.items():
            dimension = QUANTITIES[quantity].dimension
            if find_unit(unit, dimension) is None:
                raise InputError(f"{unit!r} is no unit of {quantity}; use {EXAMPLES[dimension]}")
        signs = (self.current_sign, CURRENT_SIGNS), (self.imaginary_sign, IMAGINARY_SIGNS)
        for sign, choices in signs:
            if sign is not None and sign not in choices:
                raise InputError(f"the sign {sign!r} is neither {' nor '.join(choices)}")
