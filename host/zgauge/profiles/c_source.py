"""A profile as C: a header, and constants that can live in flash."""

import re
import textwrap
import unicodedata
from typing import Any

from zgauge.profiles.quantise import quantise_profile
from zgauge_core.structs import Fields, decode, encode
from zgauge_profile import Profile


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
    if isinstance(value, dict):
        members = [f"{inner}.{key} = {_initialiser(item, inner)},\n" for key, item in value.items()]
        return "{\n" + "".join(members) + indent + "}"
    items = [_initialiser(item, inner) for item in value]
    if not isinstance(value[0], int):
        lines = [f"{item}," for item in items]
    elif len(lines := textwrap.wrap(", ".join(items), 80 - len(indent))) == 1:
        return f"{{{lines[0]}}}"
    return "{\n" + "".join(f"{inner}{line}\n" for line in lines) + indent + "}"


def c_initialiser(struct: str, fields: Fields) -> str:
    """Round fields into one of the core's structs, and write that with designators."""
    return _initialiser(decode(struct, encode(struct, fields)), "")


def banner(profile: Profile) -> str:
    return _comment(f"{profile.name}: written by zgauge export. {profile.credit}")


def profile_sources(profile: Profile, prefix: str) -> dict[str, str]:
    """Return PREFIX_profile.h and .c, which define PREFIX_profile and PREFIX_impedance."""
    names = {"zg_profile": f"{prefix}_profile", "zg_impedance_profile": f"{prefix}_impedance"}
    guard = f"{prefix.upper()}_PROFILE_H"
    header = [
        banner(profile),
        f"#ifndef {guard}",
        f"#define {guard}",
        "",
        '#include "zgauge/zgauge.h"',
        "",
    ]
    header += ["#ifdef __cplusplus", 'extern "C" {', "#endif", ""]
    source = [banner(profile), f'#include "{prefix}_profile.h"']
    for struct, fields in quantise_profile(profile).items():
        members = c_initialiser(struct, fields)
        header.append(f"extern const {struct} {names[struct]};")
        source += ["", f"const {struct} {names[struct]} = {members};"]
    header += ["", "#ifdef __cplusplus", "}", "#endif", "", "#endif"]
    return {
        f"{prefix}_profile.h": "\n".join(header) + "\n",
        f"{prefix}_profile.c": "\n".join(source) + "\n",
    }
