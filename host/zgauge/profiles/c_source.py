"""A profile as C: a header, and constants that can live in flash."""

import re
import textwrap
import unicodedata
from typing import Any

from zgauge.profiles.quantise_cell import quantise_cell
from zgauge.profiles.quantise_impedance import quantise_impedance
from zgauge_core.structs import decode, encode
from zgauge_model import Profile


def c_identifier(name: str) -> str:
    """Make a prefix for C names from any text."""
    plain = unicodedata.normalize("NFKD", name).encode("ascii", "ignore").decode().lower()
    words = "_".join(re.findall(r"[a-z0-9]+", plain))[:40].rstrip("_")
    return words if re.match(r"(?!zg(_|$))[a-z]", words) else f"cell_{words}".rstrip("_")


def _comment(text: str) -> str:
    """Keep text inside a comment: no comment marks, trigraphs or line continuations."""
    plain = re.sub(r"[^\x20-\x7e]|[\\?*]", " ", text)
    return "/* " + "\n * ".join(textwrap.wrap(" ".join(plain.split()), 94)) + " */"


def _initialiser(value: Any, indent: str) -> str:
    if isinstance(value, int):
        return f"{value}u" if value >= 2**31 else str(value)
    inner = indent + "    "
    items = [_initialiser(item, inner) for item in value]
    if isinstance(value[0], list):
        lines = [f"{item}," for item in items]
    elif len(lines := textwrap.wrap(", ".join(items), 80 - len(indent))) == 1:
        return f"{{{lines[0]}}}"
    return "{\n" + "".join(f"{inner}{line}\n" for line in lines) + indent + "}"


def profile_sources(profile: Profile, prefix: str) -> dict[str, str]:
    """Return PREFIX_profile.h and .c, which define PREFIX_profile and PREFIX_impedance."""
    parts = []
    if profile.cell:
        parts.append(("zg_profile", f"{prefix}_profile", quantise_cell(profile.cell)))
    if profile.impedance:
        tables = quantise_impedance(profile.impedance)
        parts.append(("zg_impedance_profile", f"{prefix}_impedance", tables))
    banner = _comment(f"{profile.name}: written by zgauge export. {profile.credit}")
    guard = f"{prefix.upper()}_PROFILE_H"
    header = [banner, f"#ifndef {guard}", f"#define {guard}", "", '#include "zgauge/zgauge.h"', ""]
    header += ["#ifdef __cplusplus", 'extern "C" {', "#endif", ""]
    source = [banner, f'#include "{prefix}_profile.h"']
    for struct, name, fields in parts:
        header.append(f"extern const {struct} {name};")
        source += ["", f"const {struct} {name} = {{"]
        for field, value in decode(struct, encode(struct, fields)).items():
            source.append(f"    /* {field} */ {_initialiser(value, '    ')},")
        source.append("};")
    header += ["", "#ifdef __cplusplus", "}", "#endif", "", "#endif"]
    return {
        f"{prefix}_profile.h": "\n".join(header) + "\n",
        f"{prefix}_profile.c": "\n".join(source) + "\n",
    }
