"""How the tones' features scatter between cells and runs, and the axes that follow from it."""

from dataclasses import dataclass

import numpy as np

from zgauge.data import Array, ComplexArray
from zgauge_model.impedance.tone_features import features, without_inductance
from zgauge_profile.impedance_model import AXES

_KNEE = 0.02  # of |Z| at the highest tone
_INDUCTIVE_HZ = 100.0  # from here up, the leads' inductance shows

# One standard deviation of what is assumed to differ between cells, until enough are measured.
_GAIN = 0.03
_POLARIZATION = 0.08  # everything but the ohmic resistance
_SPEED = 0.15  # the spectrum slides along log frequency, as it does with temperature
_REACTANCE = 0.02  # of the leads, as a share of |Z| at the highest tone
_SHAPE, _SHAPE_DECADES = 0.06, 1.0  # any smooth change, and the span over which it varies
_ROUGHNESS = 0.0015  # any other, as a share of |Z|
_FADE, _LEAST_WEIGHT = 3, 0.03  # their variance falls by this power of the cell count, to this
# The same between the instrument and the product, which no number of cells can show.
_WIRING, _WIRING_OHM = 0.03, 0.002  # series resistance: this share of |Z|, and at least this
_NOISE = 0.0005  # of each reading, as a share of |Z|

_LEAST_SPREAD, MOST_SPREAD = 0.7, 4.0  # a wider node would take in any reading


@dataclass(frozen=True, eq=False)
class FeatureSpace:
    """How the tones of one table become features."""

    frequency_hz: Array
    knee_ohm: float
    removes_inductance: bool
    uses_ohmic: bool

    @classmethod
    def candidates(
        cls, frequency_hz: Array, tones_ohm: ComplexArray, ageing: bool
    ) -> list["FeatureSpace"]:
        """The spaces that are worth trying, without and with the ohmic resistance.

        An ageing table never uses it, or a poor contact would pass for age.
        """
        knee_ohm = max(round(_KNEE * float(np.median(np.abs(tones_ohm[:, -1]))), 6), 1e-6)
        several = len(frequency_hz) > 1
        inductive = several and bool(frequency_hz[-1] >= _INDUCTIVE_HZ)
        choices = [True] if not several else [False] if ageing else [False, True]
        return [cls(frequency_hz, knee_ohm, inductive, uses_ohmic) for uses_ohmic in choices]

    def features(self, tones_ohm: ComplexArray) -> Array:
        """One row of features for each row of tones."""
        if self.removes_inductance:
            tones_ohm = without_inductance(tones_ohm, self.frequency_hz)
        parts = features(tones_ohm, self.knee_ohm)
        parts[..., -1, 0] *= self.uses_ohmic
        return parts.reshape(*tones_ohm.shape[:-1], -1)

    def assumed_covariance(self, tones_ohm: ComplexArray, cells: int) -> Array:
        """The features' covariance about one spectrum, from the differences assumed above."""
        frequency_hz = self.frequency_hz
        count, log_hz, scale = len(frequency_hz), np.log(frequency_hz), abs(tones_ohm[-1])
        polarization = tones_ohm - tones_ohm[-1].real
        decades = (log_hz[:, None] - log_hz) / np.log(10)
        variances, modes = np.linalg.eigh(np.exp(-0.5 * (decades / _SHAPE_DECADES) ** 2))
        smooth = _SHAPE * (modes * np.sqrt(np.abs(variances))).T
        each_part = np.vstack([np.diag(np.abs(tones_ohm)), 1j * np.diag(np.abs(tones_ohm))])
        between_cells = np.vstack(
            [
                _GAIN * tones_ohm,
                _POLARIZATION * polarization,
                _SPEED * np.gradient(tones_ohm, log_hz) if count > 1 else np.zeros(1),
                _REACTANCE * scale * 1j * frequency_hz / frequency_hz[-1],
                smooth * polarization.real,
                smooth * polarization.imag * 1j,
                _ROUGHNESS * each_part,
            ]
        )
        fade = np.sqrt(max(1 / cells**_FADE, _LEAST_WEIGHT))
        wiring = np.full(count, max(_WIRING * scale, _WIRING_OHM))
        changes = np.vstack([fade * between_cells, wiring, _NOISE * each_part])
        step = 1e-3
        rows = self.features(tones_ohm + step * changes) - self.features(tones_ohm)
        return rows.T @ rows / step**2


def _spreads(covariances: Array, weights: Array) -> Array:
    """Each level's scatter on the axes, relative to the median level's."""
    variance = np.einsum("ai,lij,aj->l", weights, covariances, weights)
    relative = 0.75 * variance / np.median(variance) + 0.25
    return np.asarray(np.clip(np.sqrt(relative), _LEAST_SPREAD, MOST_SPREAD))


def find_axes(means: Array, covariances: Array) -> tuple[Array, Array]:
    """Return the weights of the axes along which levels differ most, and each level's spread.

    All levels share one covariance, up to their spread. A wild level, such as a full LFP cell,
    gets a wide spread and so does not blunt the others.
    """
    size = means.shape[1]
    spread = np.sqrt(np.trace(covariances, axis1=1, axis2=2))
    spread /= np.median(spread)
    for _ in range(8):
        shared = np.mean(covariances / spread[:, None, None] ** 2, axis=0)
        whiten = np.linalg.inv(np.linalg.cholesky(shared + 1e-8 * np.eye(size)))
        spread = _spreads(covariances, whiten)
    places = means @ whiten.T
    places = (places - np.average(places, axis=0, weights=spread**-2)) / spread[:, None]
    directions = np.linalg.svd(places)[2][:AXES]
    weights = np.pad(directions @ whiten, ((0, AXES - len(directions)), (0, 0)))
    weights[:, np.diag(shared) == 0] = 0  # features that are left out
    return weights, _spreads(covariances, weights)
