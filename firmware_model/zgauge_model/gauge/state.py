"""A gauge's memory."""

from dataclasses import dataclass, field

from zgauge_model.gauge import cell as c
from zgauge_model.gauge import spkf, supervisor, tuning
from zgauge_model.gauge.flags import RULES, Charger, Flag, weigh_evidence
from zgauge_model.gauge.supervisor import Event, Mode
from zgauge_profile.cell_model import CellModel
from zgauge_profile.product import NormalisedProduct
from zgauge_profile.schema import Array


@dataclass
class Step:
    """Samples that are being merged into one step."""

    voltage: float = 0.0
    current: float = 0.0
    counted: float = 0.0  # share of the calibrated capacity
    elapsed_ms: int = 0
    clipped: int = 0  # 1 or -1 if a current was at that end of the sensor's range
    voltage_failed_ms: int = 0  # how much of that time had a failed reading
    current_failed_ms: int = 0


@dataclass
class Sensors:
    """The last step's readings, with stand-ins for failed ones, and the evidence of faults."""

    voltage: float = 0.0
    current: float = 0.0
    temperature_c: float = 25.0
    previous_temperature_c: float = 25.0
    resistance: float = 0.0  # the series resistance at the last step
    rose: bool = False  # the voltage's last large move was upwards
    evidence: dict[Flag, int] = field(default_factory=lambda: dict.fromkeys(RULES, 0))


@dataclass
class Residuals:
    """A residual is the measured less the modelled voltage."""

    latest: float = 0.0  # of the last step, even if that was an outlier
    previous: float = 0.0  # of the last accepted step before it
    previous_current: float = 0.0  # the current reading of that step


@dataclass(frozen=True)
class Window:
    """Means over the accepted steps since the filter was last corrected."""

    residual: float = 0.0
    polarization: float = 0.0
    current: float = 0.0
    load: float = 0.0
    elapsed_ms: int = 0


@dataclass
class Refining:
    """While a gauge that lacks a sensor refines its first SOC."""

    voltage: float = 0.0  # the mean since the start
    swing: float = 0.0  # the mean distance from that
    elapsed_ms: int = 0
    due_ms: int = 0  # of the next search
    temperature_c: float = 0.0  # at the last search


@dataclass
class Plateau:
    """Where the voltage last came to a stand while charging."""

    voltage: float = 0.0
    current: float = 0.0
    evidence: int = 0  # that a charger has tapered there


@dataclass
class Drift:
    """What has passed since process noise was last added, and since the current fell quiet."""

    ms: int = 0
    soc: float = 0.0
    turn: int = 0  # which state is served next
    quiet_ms: int = 0
    quiet_level: float = 0.0
    innovation: float = 0.0  # its recent mean, as a share of the fast model error
    idle_load: bool = False  # the voltage has shown that this quiet spell is no rest


@dataclass
class Learning:
    """What capacity is learned from: a point of reference, and the best second point so far."""

    soc: float = 0.0  # of the reference
    sigma: float = 0.5
    counted: float = 0.0  # since then, as a share of the calibrated capacity
    found: float = 0.0  # the inverse capacity by that second point
    found_sigma: float = 0.0  # 0 if there is none

    def drop_reference(self) -> None:
        """The next point takes its place."""
        self.sigma, self.counted = 0.5, 0.0


class State:
    """The cell's model, and all that is known of the cell. It starts with no knowledge of SOC."""

    def __init__(self, model: CellModel, product: NormalisedProduct | None = None) -> None:
        self.product = product or NormalisedProduct()
        self.cell = c.Cell(model)
        self.filter = spkf.Filter()
        self.filter.reset(spkf.SOC, 0.5, spkf.UNKNOWN_SIGMA)
        self.memory = c.Memory()
        self.sensors = Sensors()
        self.residuals = Residuals()
        self.window = Window()
        self.last_window = Window()  # with its residual as the corrected states leave it
        self.refining = Refining()
        self.plateau = Plateau()
        self.drift = Drift()
        self.learning = Learning()
        self.bias_sigma = 0.0  # of the error in SOC that repeats, which the filter does not hold
        self.mode = Mode.STARTING
        self.flags = Flag.STARTING
        self.charger = Charger.UNKNOWN
        self.full_soc = 1.0  # where this product's charger last ended
        self.swing = 0.0  # the mean change in current between instant readings
        self.dead_band_ms = 0  # how long the current has read exactly zero
        self.cycles = 0.0
        self.pending = Step()
        self.display: float | None = None  # the SOC on show
        self.undisplayed_soc = 0.0  # what has passed since the display last moved
        self.undisplayed_ms = 0
        self.resumed = False  # the power was off before the next sample, as after zg_restore
        self.rebound = 0.0  # how much of the next charge the display will ignore
        self.since_cut_off = 0.0  # the charge moved since then
        self.awake_ms = 0  # since the last sleep
        self.recent_signs = (False,) * 8  # whether each of the last steps discharged
        self.outlier_ms = 0  # how long the voltage has contradicted the model
        self.unfused = 1.0  # the charge moved since `fuse` last had effect

    def raise_event(self, event: Event) -> None:
        self.mode, self.flags = supervisor.after(event, self.mode, self.flags)

    def weigh_evidence(self, fault: Flag, change: int) -> None:
        self.flags = weigh_evidence(self.sensors.evidence, self.flags, fault, change)

    @property
    def running(self) -> bool:
        """Does the gauge have an SOC to count from?"""
        return self.mode > Mode.PRESET

    @property
    def contradicted(self) -> bool:
        """Has the voltage lately been further from the model's than a correction may count for?"""
        return abs(self.drift.innovation) > tuning.INNOVATION_LIMIT

    @property
    def soc_sigma(self) -> float:
        """The deviation behind the bound."""
        return max(self.filter.sigma(spkf.SOC), self.bias_sigma)

    @property
    def last_step_accepted(self) -> bool:
        """Were the voltage and the current of the last step both used?"""
        evidence = self.sensors.evidence
        doubted = evidence[Flag.VOLTAGE_FAULT] or evidence[Flag.CURRENT_FAULT] or self.outlier_ms
        return not doubted and Flag.STUCK_VOLTAGE not in self.flags

    @property
    def leapt_in_sleep(self) -> bool:
        """Has the voltage contradicted the model ever since the last sleep?"""
        return self.outlier_ms > self.awake_ms

    @property
    def in_dead_band(self) -> bool:
        """Is the pending current a reading of exactly zero, which may stand for any small one?"""
        sensor = not self.product.no_current_sensor
        zero = abs(self.pending.current) < 2**-25  # as the core rounds it
        return sensor and self.product.dead_band > 0 and zero

    @property
    def true_current(self) -> float:
        """The pending current less the sensor's offset, which a dead band hides."""
        offset = 0.0 if self.in_dead_band else float(self.filter.mean[spkf.OFFSET])
        return self.pending.current - offset

    def conditions(
        self, at: c.Slice, current: float, branch: Array, memory: c.Memory | None = None
    ) -> c.Conditions:
        """Describe this cell under a given load, with its own hysteresis or that of `memory`."""
        mean, hysteresis = self.filter.mean, (memory or self.memory).hysteresis
        scale = 1 + float(mean[spkf.RESISTANCE])
        drop = c.clamp(float(mean[spkf.WIRING]) * current, -2, 2) + float(mean[spkf.VOLTAGE_ERROR])
        return c.Conditions(at, c.drive(current, branch), hysteresis, scale, drop)

    def clear_windows(self) -> None:
        """The SOC has been set anew, so the residuals so far no longer apply."""
        self.window = self.last_window = Window()
