"""What one header cell can mean."""

import re
import unicodedata
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cache, lru_cache

from zgauge.readers.vocabulary.names import BDF_LABELS, NAMED_BY_UNIT, QUANTITIES
from zgauge.readers.vocabulary.units import SIZES, find_unit, spelling

_LONGEST_LABEL = 80
_UNIT_MARKS = "([{/#"
_MINUS = re.compile(r"^(?:[-−–]|neg(?:ative)?|minus)[\s_]*", re.IGNORECASE)
_BY_UNIT_RANK = 99


@dataclass(frozen=True)
class Column:
    """A header cell read as a quantity. `unit` is None where the file gives none."""

    quantity: str
    label: str
    name: str = ""
    rank: int = 0
    unit: str | None = None
    foreign_unit: str = ""
    """A unit that is written but is not one of this quantity's, such as mA/g."""
    negated: bool = False
    index: int = 0
    is_given: bool = False
    """The user gave the unit, so that it is not questioned."""

    @property
    def dimension(self) -> str:
        return QUANTITIES[self.quantity].dimension

    @property
    def is_bdf(self) -> bool:
        labels = BDF_LABELS.get(self.quantity, ())
        return " ".join(self.label.lower().split()) in (label.lower() for label in labels)

    @property
    def is_bare_unit(self) -> bool:
        return self.rank == _BY_UNIT_RANK


def name_key(text: str) -> str:
    """A name as `names` spells it."""
    text = unicodedata.normalize("NFKC", text).lower()
    text = re.sub(r"\|(.*?)\|", r"abs\1", re.sub(r"<(.*?)>", r"mean\1", text))
    text = re.sub('["”“]', "''", re.sub("[′’‘`]", "'", text))
    return re.sub(r"[^\w']|_", "", text)


@cache
def _patterns(quantity: str) -> re.Pattern[str]:
    bare = (re.split("[!=]", name)[0] for name in QUANTITIES[quantity].names.split())
    return re.compile("|".join(f"(?P<n{rank}>{name})" for rank, name in enumerate(bare)))


@lru_cache(maxsize=4096)
def _named(key: str) -> tuple[tuple[str, int, str], ...]:
    """(quantity, rank, entry in the table) for each quantity that has this name."""
    found = []
    for quantity, entry in QUANTITIES.items():
        if match := _patterns(quantity).fullmatch(key):
            rank = int(str(match.lastgroup)[1:])
            found.append((quantity, rank, entry.names.split()[rank]))
    return tuple(found)


def _cuts(text: str) -> Iterator[tuple[str, str]]:
    """Each way to cut a label into a name and a unit, longest name first."""
    for cut in range(len(text) - 1, 0, -1):
        is_word = (cut >= 4 and text[:cut].isalpha()) or text[:cut].lower() == "bat"
        if is_word or not text[cut].isalnum():
            yield text[:cut], re.sub(r"^\s*([/#,_:]|in )", "", text[cut:])


def _readings(label: str, text: str) -> Iterator[Column]:
    """Every reading of a label, the better before the worse."""
    for name, written in _cuts(text):
        for quantity, rank, entry in _named(name_key(name)):
            if entry.endswith("!") and text == f"{name}s":
                continue  # a plural, as in ticks, and not seconds
            if unit := find_unit(written, QUANTITIES[quantity].dimension, label):
                yield Column(quantity, label, name_key(name), rank, unit)
    for quantity, rank, entry in _named(name_key(text)):
        if not entry.endswith("!"):
            unit = entry.partition("=")[2] or None
            unit = unit or find_unit(text, QUANTITIES[quantity].dimension)
            yield Column(quantity, label, name_key(text), rank, unit)
    for quantity in NAMED_BY_UNIT:
        unit = find_unit(text, QUANTITIES[quantity].dimension)
        if unit and unit not in ("c", "d", "as", "ns", "day", "min", "h:m:s"):
            yield Column(quantity, label, name_key(text), _BY_UNIT_RANK, unit)
    for name, written in _cuts(text):
        if text[len(name)] in _UNIT_MARKS and spelling(written):
            for quantity, rank, entry in _named(name_key(name)):
                if "=" in entry:
                    yield Column(quantity, label, name_key(name), rank, entry.partition("=")[2])
                elif not entry.endswith("!"):
                    foreign = written.strip(" ()[]{}")
                    yield Column(quantity, label, name_key(name), rank, None, foreign)


@lru_cache(maxsize=4096)
def meanings(label: str) -> dict[str, Column]:
    """The quantities that a label may name."""
    text = unicodedata.normalize("NFKC", label).lstrip("~#%/; \t").rstrip(": \t")
    if not text or len(text) > _LONGEST_LABEL:
        return {}
    unsigned = _MINUS.sub("", text)
    found: dict[str, Column] = {}
    for column in _readings(label, unsigned):
        if unsigned == text or column.dimension in ("impedance", "angle", "current"):
            found.setdefault(column.quantity, replace(column, negated=unsigned != text))
    understood = {key: column for key, column in found.items() if not column.foreign_unit}
    return understood or found


def as_quantity(label: str, quantity: str) -> Column:
    """Read a label as the quantity that the user says it is."""
    if known := meanings(label).get(quantity):
        return known
    dimension = QUANTITIES[quantity].dimension
    units = (find_unit(written, dimension, label) for _, written in _cuts(label))
    return Column(quantity, label, name_key(label), unit=next(filter(None, units), None))


def written_dimension(label: str) -> str | None:
    """What the unit at the end of a label measures, whatever the name; "other" for W or m/s."""
    text = unicodedata.normalize("NFKC", label).strip()
    if glued := re.search(r"[a-z]([mu]A)$", text):  # as in loadmA
        text = f"{text[: glued.start(1)]}_{glued[1]}"
    units = [written for name, written in _cuts(text) if not text[len(name)].isalnum()]
    for dimension in ("current", *SIZES):
        if dimension not in ("label", "switch") and any(
            find_unit(written, dimension, label) not in (None, "1") for written in units
        ):
            return dimension
    return "other" if re.search(r"[ _/(\[](m?Wh?|dBm?|hPa|rpm|m|k?m/[sh])[)\]]?$", text) else None


def is_called(label: str, wanted: str) -> bool:
    """Whether `wanted` is this label, with or without its unit."""
    spellings = [label, *(name for name, _ in _cuts(label) if label[len(name)] in _UNIT_MARKS)]
    return wanted.strip().casefold() in (text.strip("~# ").casefold() for text in spellings)
