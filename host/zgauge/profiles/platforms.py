"""The core and a profile, laid out as an Arduino library or as an ESPHome component."""

import itertools
import json
import re
from collections.abc import Callable
from dataclasses import replace
from importlib.metadata import version
from pathlib import Path, PurePosixPath

from zgauge.files.writing import PathLike
from zgauge.profiles.c_source import banner, c_initialiser
from zgauge.profiles.firmware_tree import core_files, write_tree
from zgauge.profiles.quantise import quantise_profile
from zgauge_core.sources import source_dir
from zgauge_profile import Profile

Files = dict[str, bytes]

SET_BY_THE_PROGRAM = ("current_sensor", "thermometer", "readings")
"""Product settings that a sketch or a YAML file gives, in place of the profile."""

_SUMMARY = "A battery fuel gauge: state of charge with a bound, health and time to empty."


def _templates(name: str) -> Files:
    root = source_dir() / "platforms" / name
    paths = (path for path in root.rglob("*") if path.suffix in (".h", ".cpp", ".ino", ".py"))
    return {path.relative_to(root).as_posix(): path.read_bytes() for path in sorted(paths)}


def _battery(profile: Profile) -> str:
    """Define what ZGaugeBattery.h declares. Unset product settings depend on the sensors."""
    products = {}
    for readings, current, thermometer in itertools.product(
        ("mean", "instant"), ("shunt", "none"), ("cell", "none")
    ):
        choice = profile.with_settings(
            readings=readings, current_sensor=current, thermometer=thermometer
        )
        product = quantise_profile(choice)["zg_profile"]["product"]
        products[product["flags"]] = c_initialiser("zg_product", product)
    whole = c_initialiser("zg_profile", quantise_profile(profile)["zg_profile"])
    by_flags = ", ".join(products[flags] for flags in range(len(products)))
    return (
        f'{banner(profile)}\n#include "ZGaugeBattery.h"\n\n'
        f"const zg_profile zgauge_battery = {whole};\n\n"
        f"const zg_product zgauge_products[] = {{{by_flags}}};\n"
    )


def _library(profile: Profile) -> Files:
    """The C++ class, the public headers in zgauge/, and all else in core/."""
    files = _templates("common")
    for file, content in core_files().items():
        if file.startswith(("include/", "src/")):
            files[file.removeprefix("include/").replace("src/", "core/")] = content
    return files | {"core/exported_battery.c": _battery(profile).encode()}


def _arduino(profile: Profile) -> Files:
    files = {f"src/{file}": content for file, content in _library(profile).items()}
    both = {"name": "ZGauge", "version": version("zgauge")}
    properties = both | {
        "author": "The zgauge contributors",
        "maintainer": "The zgauge contributors",
        "sentence": _SUMMARY,
        "paragraph": f"Exported for this battery: {' '.join(profile.name.split())}",
        "category": "Sensors",
        "url": "",
        "architectures": "*",
        "includes": "ZGauge.h",
    }
    manifest = both | {"description": _SUMMARY, "license": "MIT", "headers": "ZGauge.h"}
    files["library.properties"] = "".join(f"{k}={v}\n" for k, v in properties.items()).encode()
    files["library.json"] = (json.dumps(manifest, indent=2) + "\n").encode()
    return files | _templates("arduino") | {"LICENSE": core_files()["LICENSE"]}


def _esphome(profile: Profile) -> Files:
    """ESPHome takes no subfolders, and includes every header of a component in its C++."""
    files = _templates("esphome") | {"LICENSE": core_files()["LICENSE"]}
    for file, content in _library(profile).items():
        if file.startswith("core/") and file.endswith(".h"):
            content = b"#ifndef __cplusplus /* private to the core */\n" + content + b"#endif\n"
        content = re.sub(rb'(#include ")zgauge/', rb"\1zg_", content)
        files[PurePosixPath(file.replace("zgauge/", "zg_")).name] = content
    return {f"zgauge/{file}": content for file, content in files.items()}


PLATFORMS: dict[str, Callable[[Profile], Files]] = {"arduino": _arduino, "esphome": _esphome}


def export_for(platform: str, profile: Profile, folder: PathLike) -> list[Path]:
    """Write an Arduino library, or a folder of ESPHome components, and return the paths."""
    profile.require_cell()
    return write_tree(PLATFORMS[platform](replace(profile, impedance=None, board=None)), folder)
