"""Text files and tables, as editors and spreadsheets save them."""

import codecs
import csv
import math
import re
from collections.abc import Collection
from dataclasses import dataclass
from difflib import get_close_matches
from itertools import zip_longest
from pathlib import Path

from grids.core.errors import InputError

LARGEST_FILE = 50_000_000  # bytes


def read_text(path: Path) -> str:
    """UTF-8 or UTF-16, with any line ends."""
    try:
        if path.stat().st_size > LARGEST_FILE:
            raise InputError(f"{path} is larger than {LARGEST_FILE // 10**6} MB. Check that it is the file you meant.")
        raw = path.read_bytes()
        text = raw.decode("utf-16" if raw.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)) else "utf-8-sig")
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}. Check the path and its permissions.") from None
    except UnicodeDecodeError as error:
        line = raw.count(b"\n", 0, error.start) + 1
        raise InputError(f"{path}, line {line}: this is not UTF-8 text. Save the file as UTF-8.") from None
    if "\0" in text:
        raise InputError(f"{path} is not UTF-8 text. Save the file as UTF-8.")
    return text.replace("\r\n", "\n").replace("\r", "\n")


@dataclass(frozen=True)
class Row:
    """One line of a table. Empty cells are left out."""

    place: str  # the file and the line, for messages
    cells: dict[str, str]
    delimiter: str

    def mistake(self, problem: str) -> InputError:
        return InputError(f"{self.place}: {problem}")

    def number(self, column: str) -> float | None:
        """The cell's number, or None if it is empty."""
        if column not in self.cells:
            return None
        text = self.cells[column].replace("\N{MINUS SIGN}", "-")
        if self.delimiter == "\t" and re.fullmatch(r"-?[1-9]\d{0,2},\d{3}", text):
            raise self.mistake(
                f"in `{column}`, '{text}' could have a decimal comma or thousands. Write it without a comma."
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


def read_table(path: Path, columns: Collection[str], key: str) -> list[Row]:
    """A CSV whose header has `key` and others of `columns`. Title rows, empty rows and # comments are skipped."""
    lines = read_text(path).split("\n")
    for skipped, line in enumerate(lines):
        for delimiter in ",;\t":
            header = [
                re.sub(r"[\s-]+", "_", name.strip().lower())
                for name in next(csv.reader([line], delimiter=delimiter), [])
            ]
            if key in header and len(header) > 1:
                _require_known(f"{path}, line {skipped + 1}", header, columns)
                return _rows(path, lines[skipped + 1 :], skipped + 1, header, delimiter)
    raise InputError(f"{path} has no header row with the column `{key}`. Its columns can be: {', '.join(columns)}.")


def _require_known(place: str, header: list[str], columns: Collection[str]) -> None:
    for name in filter(None, header):
        if name not in columns:
            guess = get_close_matches(name, columns, 1)
            remedy = f"Did you mean `{guess[0]}`?" if guess else f"The columns can be: {', '.join(columns)}."
            raise InputError(f"{place}: there is no column `{name}`. {remedy}")
        if header.count(name) > 1:
            raise InputError(f"{place}: the column `{name}` is there twice. Remove one.")


def _rows(path: Path, lines: list[str], skipped: int, header: list[str], delimiter: str) -> list[Row]:
    reader, rows = csv.reader(lines, delimiter=delimiter, skipinitialspace=True), []
    for raw in reader:
        values, place = [value.strip() for value in raw], f"{path}, line {skipped + reader.line_num}"
        if not any(values) or values[0].startswith("#") or [value.lower() for value in values] == header:
            continue
        if any(value and not name for name, value in zip_longest(header, values)):
            raise InputError(
                f"{place} has a value under no heading. If it has decimal commas, separate with semicolons."
            )
        cells = {name: value for name, value in zip(header, values, strict=False) if value}
        rows.append(Row(place, cells, delimiter))
    return rows
