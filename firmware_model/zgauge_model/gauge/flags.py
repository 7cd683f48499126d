"""The flags, and the rules of those that doubt a sensor. The core's flags.h tabulates them."""

import enum

from zgauge_model.gauge import tuning


class Flag(enum.IntFlag):
    """The ZG_FLAG_ values of zgauge/gauge.h."""

    STARTING = 1
    FULL = 2
    EMPTY = 4
    RESTARTED = 8
    UNCALIBRATED = 16
    IMPLAUSIBLE = 32
    STUCK_VOLTAGE = 64
    STUCK_CURRENT = 128
    WRONG_SIGN = 256
    VOLTAGE_FAULT = 512
    CURRENT_FAULT = 1024
    TEMPERATURE_FAULT = 2048
    CLIPPED = 4096


class Charger(enum.IntEnum):
    """The ZG_CHARGER_ values of zgauge/gauge.h."""

    UNKNOWN = 0
    ABSENT = 1
    PRESENT = 2


# Evidence is counted in the milliseconds that it takes to fade.
MOST_EVIDENCE = 2**20
DISPROVED = -MOST_EVIDENCE
EVIDENCE_PER_VOLTAGE = 2**24  # of movement that a stuck voltage has missed

_STUCK = round(tuning.STUCK_VOLTAGE * EVIDENCE_PER_VOLTAGE)
# For each fault, the evidence that sets its flag, and the most that is kept.
RULES = {
    Flag.STUCK_VOLTAGE: (_STUCK, _STUCK),
    Flag.STUCK_CURRENT: (tuning.RECENT_MS, tuning.RECENT_MS),
    Flag.WRONG_SIGN: (tuning.RECENT_MS, tuning.RECENT_MS),
    Flag.VOLTAGE_FAULT: (tuning.FAULT_MS, MOST_EVIDENCE),
    Flag.CURRENT_FAULT: (tuning.FAULT_MS, MOST_EVIDENCE),
    Flag.TEMPERATURE_FAULT: (tuning.FAULT_MS, MOST_EVIDENCE),
}
CURRENT_DOUBTED = Flag.CURRENT_FAULT | Flag.STUCK_CURRENT | Flag.WRONG_SIGN
STOPS_CURRENT = Flag.STARTING | Flag(sum(RULES))


def weigh_evidence(evidence: dict[Flag, int], flags: Flag, fault: Flag, change: int) -> Flag:
    """Return the flags, with the fault's set once there is enough, and cleared at none."""
    enough, most = RULES[fault]
    evidence[fault] = min(max(evidence[fault] + change, 0), most)
    if evidence[fault] == 0:
        return flags & ~fault
    return flags | fault if evidence[fault] >= enough else flags
