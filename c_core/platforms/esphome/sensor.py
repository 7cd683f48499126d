"""`sensor: - platform: zgauge` gauges a battery from sensors that the device already has."""

import logging

import esphome.codegen as cg
import esphome.config_validation as cv
import esphome.final_validate as fv
from esphome import const
from esphome.components import binary_sensor, sensor
from esphome.core import CORE
from esphome.helpers import fnv1a_32bit_hash
from esphome.types import ConfigType

AUTO_LOAD = ["binary_sensor"]

_LOGGER = logging.getLogger(__name__)

namespace = cg.esphome_ns.namespace("zgauge")
GaugeComponent = namespace.class_("GaugeComponent", cg.Component)
Output = namespace.enum("Output", is_class=True)

# Each input, and the unit that it must have.
INPUTS = {
    "voltage": const.UNIT_VOLT,
    "current": const.UNIT_AMPERE,
    "temperature": const.UNIT_CELSIUS,
}
UNITS = INPUTS | {"charge_counter": "Ah"}


def _output(unit: str, decimals: int, **traits: str) -> cv.Schema:
    traits.setdefault("state_class", const.STATE_CLASS_MEASUREMENT)
    return sensor.sensor_schema(unit_of_measurement=unit, accuracy_decimals=decimals, **traits)


_DIAGNOSTIC = {"entity_category": const.ENTITY_CATEGORY_DIAGNOSTIC}
OUTPUTS = {
    "battery_level": _output("%", 0, device_class=const.DEVICE_CLASS_BATTERY),
    "soc": _output("%", 1, device_class=const.DEVICE_CLASS_BATTERY),
    "soc_bound": _output("%", 1, icon="mdi:plus-minus", **_DIAGNOSTIC),
    "health": _output("%", 0, icon="mdi:battery-heart-variant", **_DIAGNOSTIC),
    "capacity": _output("Ah", 2, icon="mdi:battery-high", **_DIAGNOSTIC),
    "cycles": _output("", 1, icon="mdi:battery-sync", **_DIAGNOSTIC),
    "energy": _output("Wh", 1, device_class=const.DEVICE_CLASS_ENERGY_STORAGE),
    "time_to_empty": _output("min", 0, device_class=const.DEVICE_CLASS_DURATION),
    "time_to_full": _output("min", 0, device_class=const.DEVICE_CLASS_DURATION),
    "flags": _output("", 0, icon="mdi:flag", state_class=const.STATE_CLASS_NONE, **_DIAGNOSTIC),
}


def _period(shortest: str) -> cv.All:
    limits = {"min": cv.time_period(shortest), "max": cv.time_period("20d")}  # of a 32-bit millis()
    return cv.All(cv.positive_time_period_milliseconds, cv.Range(**limits))


_OPTIONS = cv.Schema(
    {
        cv.GenerateID(): cv.declare_id(GaugeComponent),
        cv.Required("voltage"): cv.use_id(sensor.Sensor),
        cv.Optional("current"): cv.use_id(sensor.Sensor),
        cv.Optional("temperature"): cv.use_id(sensor.Sensor),
        cv.Optional("charger"): cv.use_id(binary_sensor.BinarySensor),
        cv.Optional("current_sign", default="charge_positive"): cv.one_of(
            "charge_positive", "discharge_positive"
        ),
        cv.Optional("readings", default="instant"): cv.one_of("instant", "mean"),
        cv.Optional("timeout", default="3min"): _period("1s"),
        cv.Optional("restore", default=True): cv.boolean,
        cv.Optional("save_interval", default="30min"): _period("1min"),
        cv.Optional("time_asleep"): cv.templatable(_period("0s")),
        cv.Optional("charge_counter"): cv.All(
            cv.only_on([const.PLATFORM_ESP32, const.PLATFORM_ESP8266, const.PLATFORM_HOST]),
            cv.use_id(sensor.Sensor),
        ),
        **{cv.Optional(name): schema for name, schema in OUTPUTS.items()},
    }
).extend(cv.COMPONENT_SCHEMA)


def _check_sleep_options(config: ConfigType) -> ConfigType:
    for name in ("time_asleep", "charge_counter"):
        if name in config and not config["restore"]:
            raise cv.Invalid(f"{name} needs the state from before the sleep; remove 'restore'")
    if "charge_counter" in config and "current" not in config:
        raise cv.Invalid("charge_counter needs 'current' too, for the time awake")
    return config


CONFIG_SCHEMA = cv.All(_OPTIONS, _check_sleep_options)


def _check_units(config: ConfigType) -> None:
    """A sensor that states no unit is trusted."""
    whole = fv.full_config.get()
    for name in UNITS.keys() & config.keys():
        source = whole.get_config_for_path(whole.get_path_for_id(config[name])[:-1])
        unit = source.get(const.CONF_UNIT_OF_MEASUREMENT)
        if unit and unit != UNITS[name]:
            raise cv.Invalid(
                f"'{config[name]}' is in {unit}, and the gauge needs {UNITS[name]}; "
                "convert it with a copy sensor and a filter",
                path=[name],
            )


FINAL_VALIDATE_SCHEMA = _check_units


def _fit_esp8266_flash() -> None:
    """Its default 64 words hold a compact state (55) or Wi-Fi credentials (26), but not both."""
    if CORE.config["esp8266"]["restore_from_flash"]:
        return
    wifi = CORE.config.get("wifi")
    provisioned = {"captive_portal", "improv_serial"} & CORE.config.keys()
    if provisioned or (wifi is not None and not wifi.get("networks")):
        _LOGGER.warning(
            "zgauge leaves the flash to the Wi-Fi credentials, so a loss of power loses its state. "
            "Set 'restore_from_flash: true' under 'esp8266:' to make room for both."
        )
    else:
        cg.add_define("ZGAUGE_COMPACT_FLASH")


async def _add_storage(gauge: cg.MockObj, config: ConfigType) -> None:
    # The voltage sensor's id names the battery: unlike the gauge's own, it is never generated.
    key = fnv1a_32bit_hash(f"zgauge {config['voltage'].id}")
    cg.add(gauge.set_storage(key, config["save_interval"]))
    asleep = config.get("time_asleep")
    if CORE.is_esp8266:
        _fit_esp8266_flash()
        if asleep is None:
            asleep = CORE.config.get("deep_sleep", {}).get(const.CONF_SLEEP_DURATION)
    if asleep is not None:
        cg.add(gauge.set_time_asleep_ms(await cg.templatable(asleep, [], cg.uint32)))
    if "charge_counter" in config:
        cg.add(gauge.set_charge_counter(await cg.get_variable(config["charge_counter"])))


async def to_code(config: ConfigType) -> None:
    gauges = [each for each in CORE.config["sensor"] if each[const.CONF_PLATFORM] == "zgauge"]
    cg.add_define("ZGAUGE_GAUGES", len(gauges))
    sources = [
        await cg.get_variable(config[name]) if name in config else cg.nullptr for name in INPUTS
    ]
    gauge = cg.new_Pvariable(config[const.CONF_ID], *sources, config["readings"] == "mean")
    await cg.register_component(gauge, config)
    cg.add(gauge.set_discharge_positive(config["current_sign"] == "discharge_positive"))
    cg.add(gauge.set_timeout_ms(config["timeout"]))
    if "charger" in config:
        cg.add(gauge.set_charger(await cg.get_variable(config["charger"])))
    if config["restore"]:
        await _add_storage(gauge, config)
    for name in OUTPUTS:
        if name in config:
            output = await sensor.new_sensor(config[name])
            cg.add(gauge.set_output(getattr(Output, name.upper()), output))
