"""A section as versioned TOML, with each field's meaning above it."""

import dataclasses
import textwrap

import numpy as np
import tomlkit
from tomlkit import items

from zgauge_profile.schema import Array, Section


def dump_document(section: Section, version: int) -> str:
    document = tomlkit.document()
    document.add("format_version", version)
    _fill(document, section)
    return tomlkit.dumps(document)


def _fill(table: tomlkit.TOMLDocument | items.Table, section: Section) -> None:
    for field in sorted(dataclasses.fields(section), key=lambda each: "section" in each.metadata):
        value = getattr(section, field.name)
        if value is None and "section" in field.metadata:
            continue
        table.add(tomlkit.nl())
        for line in textwrap.wrap(field.metadata["doc"], 98):
            table.add(tomlkit.comment(line))
        if isinstance(value, Section):
            table.add(field.name, nested := tomlkit.table())
            nested.trivia.indent = ""  # keeps the heading next to its comment
            _fill(nested, value)
        elif value is None:
            table.add(tomlkit.comment(f"{field.name} ="))
        elif isinstance(value, str):
            table.add(field.name, value.encode(errors="replace").decode())
        else:
            table.add(field.name, _array(value) if np.ndim(value) else value)


def _array(values: Array, indent: str = "") -> items.Array:
    """Each row of a table starts a line, and a long one is wrapped."""
    array, inner = tomlkit.array(), indent + "    "
    if values.ndim > 1:
        for row in values:
            array.add_line(_array(row, inner), indent=inner)
    else:
        lines = textwrap.wrap(str(values.tolist())[1:-1], 120, break_on_hyphens=False)
        if len(lines) == 1:
            array.extend(values.tolist())
            return array
        for line in lines:
            array.add_line(*map(float, line.rstrip(",").split(",")), indent=inner)
    array.add_line(indent=indent)
    return array
