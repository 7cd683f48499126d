"""Versioned TOML documents, read into self-validating sections."""

import dataclasses
import difflib
import re
import tomllib
import unicodedata
from pathlib import Path
from typing import Any, TypeVar

from zgauge.errors import InputError
from zgauge.files.text import read_text
from zgauge.files.writing import PathLike
from zgauge_profile.schema import ProfileError, Section

S = TypeVar("S", bound=Section)
_MOST_LISTED = 20  # fields, in an error message


def document_names(folder: Path) -> list[str]:
    return sorted(path.stem for path in folder.glob("*.toml"))


def find_document(source: PathLike, bundled: Path, noun: str) -> Path:
    """Return the file that is given by its path, or by its name in the `bundled` folder."""
    if Path(source).is_file():
        return Path(source)
    if str(source) in (names := document_names(bundled)):
        return bundled / f"{source}.toml"
    raise InputError(f"{source} is neither a {noun} file nor a bundled {noun} ({', '.join(names)})")


def load_document(path: Path, kind: type[S], version: int) -> S:
    """Read and validate a file. Errors name the file and the field."""
    noun = kind.__name__.lower()
    try:
        table = tomllib.loads(text := read_text(path))
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise InputError(
            f"{path} is not a {noun} in TOML: {error}{_odd_letter(text, error)}"
        ) from None
    found = table.pop("format_version", None)
    if type(found) is not int or found < 1:
        raise InputError(f"{path}: a {noun} starts with format_version = {version}, without quotes")
    if found > version:
        raise InputError(
            f"{path}: format_version is {found} and this zgauge reads up to {version}; upgrade it"
        )
    try:
        return _from_table(kind, table)
    except ProfileError as error:
        raise InputError(f"{path}: {error}") from None


def _odd_letter(text: str, error: Exception) -> str:
    """Name a character that Windows or a word processor may have put on the faulty line."""
    place = re.search(r"at line (\d+)", str(error))
    line = text.split("\n")[int(place[1]) - 1].partition("#")[0] if place else ""
    if "\\" in line:
        return "; write a path with / in place of \\"
    odd = [unicodedata.name(letter, "").lower() for letter in line if not letter.isascii()]
    return f"; retype the {odd[0]} on that line" if odd and odd[0] else ""


def _from_table(kind: type[S], table: dict[str, Any]) -> S:
    fields = {field.name: field for field in dataclasses.fields(kind)}
    for name in table:
        if name not in fields:
            close = difflib.get_close_matches(name.lower(), fields, 1)
            hint = f"; did you mean {close[0]}?" if close else ""
            known = f" (the fields are {', '.join(fields)})" if len(fields) <= _MOST_LISTED else ""
            raise ProfileError(f"{name} is not a known field{hint}{known}")
    values = dict(table)
    for name, field in fields.items():
        if name not in table and field.default is dataclasses.MISSING:
            raise ProfileError(f"{name} is missing")
        if "section" in field.metadata and isinstance(table.get(name), dict):
            try:
                values[name] = _from_table(field.metadata["section"], table[name])
            except ProfileError as error:
                raise ProfileError(f"{name}.{error}") from None
    return kind(**values)
