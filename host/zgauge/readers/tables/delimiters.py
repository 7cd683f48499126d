"""Cutting lines into cells."""

import csv
import io
import re
from collections.abc import Iterator

import numpy as np

from zgauge.data import Array

SPACES = " "
DELIMITERS = ("\t", ";", ",", "|", SPACES)
_ROW_END = "\0"
_ONE_QUOTED_CELL = re.compile(r'"((?:[^"]|"")*+)"[\s,;]*')


def split_line(line: str, delimiter: str) -> list[str]:
    """The cells of a line, also where the whole line is in quotes."""
    if '"' not in line:
        return line.split() if delimiter == SPACES else line.split(delimiter)
    if whole := _ONE_QUOTED_CELL.fullmatch(line):
        return split_line(whole[1].replace('""', '"'), delimiter)
    try:
        line = line.strip() if delimiter == SPACES else line
        return next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
    except csv.Error:
        return [line]


def split_spaced_record(line: str, width: int) -> list[str]:
    """Cells between spaces, where a date and its time of day may be one cell."""
    cells = split_line(line, SPACES)
    if len(cells) > width:
        joined = re.sub(r"(\d[-./]\d+|\dd) +(?=\d+:\d)|(:\d\d) (?=[AP]M)", r"\1\2_", line)
        cells = [cell.replace("_", " ") for cell in split_line(joined, SPACES)]
    return cells


def header_splits(line: str) -> Iterator[tuple[str, list[str]]]:
    """Each way in which a line may be a row of labels."""
    for delimiter in DELIMITERS[:-1]:
        if delimiter in line and not (delimiter == "\t" and line.count("\t,") > 2):
            yield delimiter, split_line(line, delimiter)
    bare = line.strip().strip(",;").strip('"').lstrip("~#% ")
    if "  " in bare:
        yield SPACES, re.split(r"\s{2,}", bare)
    if " " in bare and "\t" not in bare:
        yield SPACES, re.split(r"(?<![/\s])\s+(?![\s(\[/])", bare)
    if line.count('"') > 2:
        yield SPACES, split_line(line, SPACES)


def numeric_block(text: str, delimiter: str, width: int) -> Array | None:
    """Whole lines as a matrix, if each is this many plain numbers. This is the quickest way."""
    try:
        rows = np.loadtxt(io.StringIO(text), comments=None, delimiter=delimiter, ndmin=2)
    except ValueError:
        return None
    return rows if rows.shape == (text.count("\n"), width) else None


def split_block(text: str, delimiter: str, width: int) -> list[str] | None:
    """The cells of whole lines, with a spare cell after each line, if all have this width."""
    if delimiter != ";" and '";' in text:
        return None
    cut = text.replace('"', "").replace("\n", delimiter + _ROW_END + delimiter)
    cells = cut.split() if delimiter == SPACES else cut.split(delimiter)[:-1]
    rows = text.count("\n")
    regular = len(cells) == rows * (width + 1) and cells[width :: width + 1].count(_ROW_END) == rows
    return cells if regular else None
