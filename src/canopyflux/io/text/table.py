"""The cells of a text table, as numbers wherever they are numbers."""

import io
import re
import warnings
from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from canopyflux.errors import AmbiguousInputError, FileFormatError, warn
from canopyflux.io.text.layout import MISSING, Layout, is_data, lines, split

FILL_VALUES = (-999.0, -999.9, -999.99, -6999.0, -9999.0, -9999.9, -9999.99, -99999.0)


def _is_regular(text: bytes, layout: Layout, width: int) -> bool:
    """Whether every line has `width` fields, judged by counting alone."""
    rows = text.count(b"\n", layout.offset) + (not text.endswith(b"\n"))
    return text.count(layout.delimiter.encode(), layout.offset) == rows * (width - 1)


def _data_lines(text: bytes, layout: Layout, name: str) -> tuple[list[int], list[str]]:
    """The lines that hold data, with their numbers; one with too few or many fields is an error."""
    named = max(k for k, heading in enumerate(layout.names) if heading) + 1
    marks_gaps = any(text.find(mark, layout.offset) >= 0 for mark in (b"-9999", b"NA"))
    numbers, kept, ragged = [], [], False
    following = layout.first_line
    for _, line in lines(text, layout.offset):
        number, following = following, following + line.count("\n")
        cells = split(line, layout.delimiter)
        unfinished = not line.endswith("\n") and len(cells) < named and not ragged
        if not is_data(cells):
            continue
        # A spreadsheet may leave out empty cells at the end of a row.
        if any(cells[named:]) or unfinished or (len(cells) < named and marks_gaps):
            cause = "The file is cut short." if len(cells) < named else "Is a delimiter unquoted?"
            raise FileFormatError(
                f"{name}, line {number}, has {len(cells)} fields and the header {named}. {cause}"
            )
        ragged |= len(cells) < named
        numbers.append(number)
        kept.append(line)
    return numbers, kept


def _read(source: Any, layout: Layout, width: int, name: str) -> pd.DataFrame:
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", pd.errors.DtypeWarning)  # mixed columns are redone
            return pd.read_csv(
                source,
                sep=r"\s+" if layout.delimiter == " " else layout.delimiter,
                decimal=layout.decimal if layout.decimal != layout.delimiter else ".",
                header=None,
                names=range(width),
                skipinitialspace=True,
                skip_blank_lines=False,
            )
    except pd.errors.ParserError as error:
        raise FileFormatError(f"{name} is damaged or cut short: {str(error).strip()}") from None


def _as_numbers(column: pd.Series, decimal: str, label: str) -> pd.Series:
    """A column that pandas left as text; one that is mostly text stays so."""
    group = "," if decimal == "." else r"\."
    grouped = re.compile(rf"[+-]?[1-9]\d{{0,2}}(?:[{group}'’\s]\d{{3}})+(?:[{decimal}]\d*)?")
    junk: dict[str, None] = {}

    def convert(cell: Any) -> float:
        if not isinstance(cell, str):
            return float(cell)
        text = cell.strip(" \t\xa0\u200b").replace("−", "-").removeprefix("'")
        if text.lower() in MISSING:
            return np.nan
        if grouped.fullmatch(text):
            text = re.sub(rf"[{group}'’\s]", "", text)
        if re.fullmatch(rf"[+-]?(?:\d+[{decimal}]?\d*|[{decimal}]\d+)(?:[eE][+-]?\d+)?", text):
            return float(text.replace(",", "."))
        junk[cell] = None
        return np.nan

    numbers = column.map({cell: convert(cell) for cell in column.dropna().unique()}).astype(float)
    unread = column.isin(list(junk))
    if unread.sum() > numbers.notna().sum():
        return column.astype(object)
    if junk:
        first = unread.idxmax()
        warn(
            f"{label} has text among its numbers, first {column[first]!r} on line {first}: now NaN."
        )
    return numbers


def read_table(
    text: bytes, layout: Layout, name: str, missing: Iterable[float]
) -> dict[str, pd.Series]:
    """The columns by name, indexed by line number, with fill values as NaN."""
    width = max(len(layout.names), *map(len, layout.sample))
    frame = None
    if width == len(layout.names) and _is_regular(text, layout, width):
        source = io.BytesIO(text)
        source.seek(layout.offset)
        frame = _read(source, layout, width, name)
        frame.index += layout.first_line
        text_columns = frame.select_dtypes(exclude="number").shape[1]
        if text_columns > 3 or frame.iloc[:, :6].isna().all(axis=1).any():
            frame = None  # there may be blank rows, notes or a repeated header among the data
    if frame is None:
        numbers, kept = _data_lines(text, layout, name)
        frame = _read(io.StringIO("".join(kept)), layout, width + 1, name)
        if len(frame) != len(numbers):
            raise FileFormatError(f'{name} has a quotation mark (") that is not closed.')
        frame = frame.set_axis(numbers)

    fills = np.array([*FILL_VALUES, *missing], float)
    columns: dict[str, pd.Series] = {}
    unread = dict(frame.items())
    del frame  # so that each column's memory is free once it is converted
    for position, heading in enumerate(layout.names):
        column = unread.pop(position)
        if not heading and (position or column.dtype.kind in "if"):
            continue
        heading = heading or "time"  # pandas writes its index without a heading
        if column.dtype.kind not in "ifb":
            column = _as_numbers(column, layout.decimal, f"{name}: {heading!r}")
        if column.dtype.kind in "ifb":
            values = column.to_numpy(float, copy=True)
            low = np.flatnonzero(values <= fills.max())
            values[low[np.isin(values[low], fills)]] = np.nan
            column = pd.Series(values, column.index, copy=False)
        if heading in columns and not columns[heading].equals(column):
            raise AmbiguousInputError(f"{name} has two different columns {heading!r}. Rename one.")
        columns[heading] = column
    return columns
