"""The calibrated description of a cell."""

from dataclasses import dataclass

from zgauge_model.schema import Section, number


@dataclass(frozen=True, eq=False, kw_only=True)
class CellModel(Section):
    """What `calibrate` identifies."""

    capacity_ah: float = number("Low-rate capacity when new: this defines 100 %.", 1e-3, 1e4)
    v_min: float = number("Cut-off voltage.", 0.1, 1500)
    v_max: float = number("Voltage at the end of charge.", 0.2, 1500)
