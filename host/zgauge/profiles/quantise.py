"""A whole profile in the core's integers, scaled to its pack."""

from dataclasses import asdict

from zgauge.profiles.quantise_cell import quantise_cell
from zgauge.profiles.quantise_impedance import quantise_impedance
from zgauge_core._native import lib
from zgauge_core.structs import Fields
from zgauge_profile import Profile

_FLAGS = {
    "instant": lib.ZG_PRODUCT_INSTANT,
    "no_current_sensor": lib.ZG_PRODUCT_NO_CURRENT_SENSOR,
    "no_thermometer": lib.ZG_PRODUCT_NO_THERMOMETER,
}


def quantise_profile(profile: Profile) -> dict[str, Fields]:
    """Return the fields of zg_profile and of zg_impedance_profile, for those that it has."""
    structs = {}
    if profile.cell:
        structs["zg_profile"] = _gauge_part(profile)
    if tables := profile.pack.impedance:
        structs["zg_impedance_profile"] = quantise_impedance(tables)
    return structs


def _gauge_part(profile: Profile) -> Fields:
    fields = quantise_cell(profile.require_cell())
    if profile.pack is not profile:  # the id stays that of one cell
        fields = quantise_cell(profile.pack.require_cell()) | {"id": fields["id"]}
    offset_sigma = profile.offset_sigma_a / profile.pack.require_cell().capacity_ah
    fields["offset_sigma"] = round(offset_sigma * 2**30)
    if earlier := profile.predecessor:
        fields["predecessor"] = {"id": earlier.id, "capacity_uah": earlier.capacity_ah * 1e6}
    return fields | {"product": _product(profile)}


def _product(profile: Profile) -> Fields:
    product = profile.product
    values = asdict(product.normalised(profile.pack.require_cell()))
    return {
        "flags": sum(flag for name, flag in _FLAGS.items() if values[name]),
        "series": product.series,
        "parallel": product.parallel,
        **{name: round(value * 2**24) for name, value in values.items() if name not in _FLAGS},
    }
