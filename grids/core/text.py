"""Text files and tables, as editors and spreadsheets save them."""

import csv
import math
import re
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass
from difflib import get_close_matches
from itertools import zip_longest
from pathlib import Path

from grids.core.dates import DateFields, date_fields, day_comes_first, month_number
from grids.core.encodings import decoded
from grids.core.errors import InputError

LARGEST_FILE = 50_000_000  # bytes
MOST_ROWS, MOST_TITLE_ROWS = 500_000, 100
_GROUPED = re.compile(r"-?[1-9]\d{0,2}([.,])\d{3}")
_DOTTED = re.compile(r'[a-z]\w*(\.([\w-]+|"[^"]*"))+', re.IGNORECASE)
_ROW_NUMBER = "#"


def read_text(path: Path) -> str:
    """UTF-8, UTF-16, or Windows' Western or Greek code page, with any line ends."""
    try:
        if path.stat().st_size > LARGEST_FILE:
            raise InputError(f"{path} is larger than {LARGEST_FILE // 10**6} MB. Check that it is the file you meant.")
        text = decoded(path.read_bytes())
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}. Check the path and its permissions.") from None
    if text is None:
        raise InputError(f"{path} is not UTF-8 text, and its encoding cannot be told. Save the file as UTF-8.")
    return text.replace("\r\n", "\n").replace("\r", "\n")


@dataclass(frozen=True)
class Row:
    """One line of a table. Empty cells are left out."""

    place: str  # the file and the line, for messages
    cells: dict[str, str]
    delimiter: str
    doubtful: str  # the marks that this table may put between thousands
    day_first: bool | None  # in dates like 03/04/2005, as far as the table shows

    def mistake(self, problem: str) -> InputError:
        return InputError(f"{self.place}: {problem}")

    def number(self, column: str) -> float | None:
        """The cell's number, or None if it is empty."""
        if column not in self.cells:
            return None
        text = self.cells[column].replace("\N{MINUS SIGN}", "-")
        if (grouped := _GROUPED.fullmatch(text)) and grouped[1] in self.doubtful:
            raise self.mistake(
                f"in `{column}`, '{text}' could have decimals or thousands. Write it with no mark between "
                "thousands, and with one kind of decimal mark in the whole table."
            )
        try:
            number = float(text if self.delimiter == "," else text.replace(",", "."))
        except ValueError:
            number = math.nan
        if not math.isfinite(number):
            raise self.mistake(
                f"`{column}` is '{text}', which is not a number. Write it like 1234.5, or leave it empty."
            )
        return number

    def needed(self, column: str, least: float = -math.inf, most: float = math.inf) -> float:
        """The cell's number, which must be there and within these limits."""
        number = self.number(column)
        if number is None:
            raise self.mistake(f"`{column}` is empty. Fill it in, or remove the row.")
        if not least <= number <= most:
            raise self.mistake(
                f"`{column}` is {number:g}, outside {least:g} to {most:g}. Correct it, or remove the row."
            )
        return number

    def month(self, column: str) -> float:
        """The cell's month, from its number or its English name."""
        text = self.cells.get(column, "")
        if text[:1].isalpha() and not month_number(text):
            raise self.mistake(f"`{column}` is '{text}'. Write months as 1 to 12, or in English, like Jan.")
        return month_number(text) or self.needed(column, 1, 12)

    def date(self, column: str) -> DateFields | None:
        """The cell's year, month, day, hour, minute and second, or None if it is empty."""
        try:
            return date_fields(self.cells[column], self.day_first) if column in self.cells else None
        except ValueError as error:
            raise self.mistake(f"`{column}` is '{self.cells[column]}', {error}. Write dates like 2003-06-30.") from None


def read_table(
    path: Path, columns: Collection[str], key: str | tuple[str, ...], aliases: Mapping[str, str] | None = None
) -> list[Row]:
    """A CSV whose header has a `key` and others of `columns`. Title rows, empty rows and # comments are skipped."""
    keys = (key,) if isinstance(key, str) else key

    def header_in(place: str, cells: list[str]) -> list[str]:
        header = [(aliases or {}).get(name, name) for name in _headings(cells)]
        if not (set(keys) & set(header) and len(list(filter(None, header))) > 1):
            return []
        _require_known(place, header, columns)
        return header

    wanted = f"the column `{'` or `'.join(keys)}`. Its columns can be: {', '.join(columns)}"
    return _table(path, header_in, wanted)[0]


def read_keyed_table(path: Path, others: Sequence[str]) -> tuple[list[Row], list[str]]:
    """A CSV whose headings are dotted keys, which are returned too, or `others`.

    A first column with no heading, as R and pandas write, is the first of `others` unless there is one.
    """

    def header_in(place: str, cells: list[str]) -> list[str]:
        header = [name if name in others else cell.strip() for cell, name in zip(cells, _headings(cells), strict=True)]
        keys = list(filter(_DOTTED.fullmatch, header))
        if keys and not header[0]:
            header[0] = _ROW_NUMBER if others[0] in header else others[0]
        if keys:
            _require_known(place, [name for name in header if name != _ROW_NUMBER], [*others, *keys])
        return header * bool(keys)

    rows, header = _table(path, header_in, "a key such as plankton.ersem.dissolution")
    return rows, list(filter(_DOTTED.fullmatch, header))


def _table(path: Path, header_in: Callable[[str, list[str]], list[str]], wanted: str) -> tuple[list[Row], list[str]]:
    """`header_in` gives the headings of a line's cells, or none if it is not the header."""
    lines = read_text(path).split("\n")
    if len(lines) > MOST_ROWS:
        raise InputError(f"{path} has more than {MOST_ROWS:,} rows. Average or shorten it.")
    try:
        for skipped, line in enumerate(lines[:MOST_TITLE_ROWS]):
            for delimiter in ",;\t":
                cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
                if header := header_in(f"{path}, line {skipped + 1}", cells):
                    return _rows(path, lines[skipped:], skipped, header, delimiter), header
    except csv.Error as error:
        raise InputError(f"{path} is not a CSV table ({error}). Look for a quote that is not closed.") from None
    raise InputError(f"{path} has no header row with {wanted}.")


def _headings(cells: list[str]) -> list[str]:
    return [re.sub(r"[\s-]+", "_", name.strip().lower()) for name in cells]


def _require_known(place: str, header: list[str], columns: Collection[str]) -> None:
    for name in filter(None, header):
        if name not in columns:
            guess = get_close_matches(name, columns, 1)
            remedy = f"Did you mean `{guess[0]}`?" if guess else f"The columns can be: {', '.join(columns)}."
            units = " Leave units out of the headings; the manual gives them." * bool(re.search(r"[(\[]", name))
            raise InputError(f"{place}: the heading `{name}` is not known. {remedy}{units}")
        if header.count(name) > 1:
            raise InputError(f"{place}: the column `{name}` is there twice. Remove one.")


def _rows(path: Path, lines: list[str], skipped: int, header: list[str], delimiter: str) -> list[Row]:
    reader = csv.reader((line + "\n" for line in lines), delimiter=delimiter, skipinitialspace=True)
    as_written, found = _headings(next(reader)), {}
    for raw in reader:
        values, place = [value.strip() for value in raw], f"{path}, line {skipped + reader.line_num}"
        if not any(values) or values[0].startswith("#") or _headings(values) == as_written:
            continue
        if any(value and not name for name, value in zip_longest(header, values)):
            raise InputError(
                f"{place} has a value under no heading. If it has decimal commas, separate with semicolons."
            )
        if any(value.count("\n") and value.count(delimiter) >= len(header) - 1 for value in values):
            raise InputError(f"{place}: a quote that is not closed swallows the rows before this. Close it.")
        found[place] = {name: value for name, value in zip(header, values, strict=False) if value}
    values = [value for cells in found.values() for value in cells.values()]
    doubtful, day_first = _doubtful_marks(values, delimiter), day_comes_first(values)
    return [Row(place, cells, delimiter, doubtful, day_first) for place, cells in found.items()]


def _doubtful_marks(values: list[str], delimiter: str) -> str:
    """1,234 has decimals if other numbers show that commas mark them here, or nothing speaks against the custom."""
    shown = {
        found[1]
        for value in values
        if (found := re.fullmatch(r"-?\d*([.,])\d+", value)) and not _GROUPED.fullmatch(value)
    }
    decimal = shown or {"," if delimiter == ";" else "."}
    return (
        ".,"
        if len(decimal) > 1 and delimiter != ","
        else "".join({".", ","} - decimal - ({"."} if delimiter == "," else set()))
    )
