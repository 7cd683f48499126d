"""The SOC to show to a person."""

from zgauge_model.gauge import spkf, tuning
from zgauge_model.gauge.cell import clamp
from zgauge_model.gauge.flags import Flag
from zgauge_model.gauge.gauge import Gauge
from zgauge_model.gauge.supervisor import Mode
from zgauge_model.outputs.reach import usable_share_between

_POINT = 0.01
_CATCH_UP = 8  # times as fast as usual, which is twice the charge
_MOST_BEHIND = 10 * _POINT  # how far the display may stay below the usable share at rest
_MOST_AHEAD = 20 * _POINT  # and above the SOC, before it falls at once


def _within_ends(gauge: Gauge, value: float, shown: float) -> float:
    """The last point at either end waits for its flag, unless the product is to stop earlier."""
    stops_early = gauge.product.reserve or gauge.product.peak_load
    return clamp(value, 0 if stops_early else min(shown, _POINT), max(shown, 1 - _POINT))


def _next_to_show(gauge: Gauge) -> float:
    """Move towards the usable share, by twice the charge counted and a point a minute.

    The display rises only with a charge, or at rest from far behind. At an end, it goes there 16
    times as fast.
    """
    first = gauge.display is None
    shown = 0.5 if gauge.display is None else gauge.display
    at_end = gauge.flags & (Flag.FULL | Flag.EMPTY)
    drift = 1 if first else min(_POINT * gauge.undisplayed_ms / 60_000 * (16 if at_end else 1), 1)
    doubled = 2 * gauge.undisplayed_soc
    held = 1 - (gauge.full_soc - gauge.filter.mean[spkf.SOC])
    low = min(shown + min(doubled, 0) - drift, held + _MOST_AHEAD)
    loaded = min(gauge.memory.branch[1], gauge.sensors.current) <= -tuning.QUIET_CURRENT
    # A load keeps it from rising, unless the SOC is catching up with a charge that went unseen.
    loaded &= gauge.mode is not Mode.UNVERIFIED
    high = shown + max(doubled, 0) + (0 if loaded and not first else drift)
    if at_end:
        return float(min(high, 1) if Flag.FULL in gauge.flags else max(low, 0))
    # A little charge may be noise, so it makes up only a little of what the display lags.
    charged = first or gauge.memory.branch[2] > tuning.QUIET_CURRENT  # now or lately
    earned = high if charged else min(high, shown + _CATCH_UP * max(doubled, 0))
    behind = max(_MOST_BEHIND, gauge.soc_sigma) if earned < high else 0
    # A first value need not wait for a flag, unless it overrules an earlier SOC.
    fresh = first and Flag.RESTARTED not in gauge.flags
    least = _within_ends(gauge, low, 0 if fresh else shown)
    most = _within_ends(gauge, high + behind, 1 if fresh else shown)
    share = usable_share_between(gauge, least, most)
    return max(min(share, earned), share - behind)


def display(gauge: Gauge) -> float:
    """Return what to show next, from 0 to 1. It is 0 until the first usable sample."""
    if gauge.running and gauge.mode is not Mode.DETACHED:
        gauge.display = float(_next_to_show(gauge))
        gauge.undisplayed_soc, gauge.undisplayed_ms = 0.0, 0
    return gauge.display or 0.0
