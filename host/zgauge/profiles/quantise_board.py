"""A profile's [board] section as the firmware's board_settings."""

from zgauge_hil import wire
from zgauge_profile import Profile
from zgauge_profile.board import BoardSettings
from zgauge_profile.schema import ProfileError

MONITOR_RANGES_V = {"ina226": 36.0, "ina228": 85.0}
_HEADROOM = 1.02  # over v_max, for a charger's tolerance
_TONE_RANGE_HZ = 100, 10_000


def quantise_board(profile: Profile) -> bytes:
    """Return nothing without that section. Settings that cannot work together are refused."""
    board = profile.board
    if board is None:
        return b""
    _check_sensors(profile, board)
    _check_front_end(profile, board)
    front_end = board.front_end
    return wire.BOARD_SETTINGS.pack(
        monitor=board.monitor.encode(),
        thermometer=board.thermometer_driver.encode(),
        i2c_address=board.i2c_address,
        shunt_nohm=round(board.shunt_ohm * 1e9),
        divider_full_scale_uv=round(board.divider_ratio * board.adc_reference_v * 1e6),
        ntc_ohm=round(board.ntc_ohm),
        ntc_beta_k=round(board.ntc_beta_k),
        ntc_series_ohm=round(board.ntc_series_ohm),
        charger_pin=wire.CHARGER_PINS[board.charger_pin],
        limit_horizon_ms=round(board.limit_horizon_s * 1e3),
        telemetry=wire.TELEMETRIES[board.telemetry],
        mavlink_system=board.mavlink_system,
        excitation=wire.EXCITATIONS[front_end.excitation if front_end else "none"],
        reference_nohm=round((front_end.reference_ohm or 0) * 1e9) if front_end else 0,
        scale_nohm=round((front_end.scale_ohm or 0) * 1e9) if front_end else 0,
        rest_ms=front_end.rest_s * 1000 if front_end else 0,
    )


def _check_sensors(profile: Profile, board: BoardSettings) -> None:
    v_max = profile.pack.require_cell().v_max
    if board.monitor == "divider":
        if profile.product.current_sensor != "none":
            raise ProfileError('a divider reads no current; set product.current_sensor to "none"')
        least = _HEADROOM * v_max / board.adc_reference_v
        if board.divider_ratio < least:
            raise ProfileError(
                f"board.divider_ratio is {board.divider_ratio:g}; for a battery of up to "
                f"{v_max:.4g} V it must be at least {least:.3g}"
            )
    elif v_max > MONITOR_RANGES_V.get(board.monitor, v_max):
        raise ProfileError(
            f"board.monitor is {board.monitor}, which takes {MONITOR_RANGES_V[board.monitor]:g} V "
            f"at most, and the battery has up to {v_max:.4g} V; choose another monitor"
        )
    if board.thermometer_driver == "none" and profile.product.thermometer != "none":
        raise ProfileError('without a thermometer, set product.thermometer to "none"')


def _check_front_end(profile: Profile, board: BoardSettings) -> None:
    if board.front_end is None:
        return
    if "none" in (profile.product.current_sensor, profile.product.thermometer):
        raise ProfileError("board.front_end needs a current sensor and a thermometer")
    linear = profile.impedance and profile.impedance.linear
    low, high = _TONE_RANGE_HZ
    if not linear or not low <= linear.frequency_hz <= high:
        raise ProfileError(
            f"board.front_end needs the linear lookup at a tone of {low} to {high} Hz; add it to "
            "the profile with `zgauge eis calibrate`"
        )
