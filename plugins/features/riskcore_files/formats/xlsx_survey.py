"""What calamine does not tell of an xlsx sheet: its size beforehand, errors and stale formulas.

calamine gives an error cell, and a formula that was never calculated, as an empty cell.
"""

import posixpath
import re
import zipfile
from collections.abc import Callable, Mapping, Sequence
from functools import lru_cache
from typing import NamedTuple
from xml.parsers import expat

from riskcore.errors import InputError
from riskcore.size_limits import check_limit, current
from riskcore_files.formats.calamine import Place

WORKBOOK = "xl/workbook.xml"
NOT_CALCULATED = "=(no saved value)"
# calamine holds the whole rectangle around a sheet's values, and we then hold the rows of it.
_BYTES_PER_CELL = 64
_TRUE = ("1", "true")


class SheetSurvey(NamedTuple):
    left_out: Mapping[Place, str] = {}
    """The text of the cells that calamine gives as empty."""
    hidden_rows: Sequence[int] = ()
    """Counted from 1."""
    from_1904: bool = False


def survey(archive: zipfile.ZipFile, sheet: str, name: str) -> SheetSurvey:
    """Refuse a sheet that is too large, and tell what calamine does not."""
    parts = {part.lower().replace("\\", "/"): part for part in archive.namelist()}

    def parse(part: str, prepare: Callable[[expat.XMLParserType], None]) -> None:
        parser = expat.ParserCreate()
        prepare(parser)
        try:
            with archive.open(parts[part.lower()]) as file:
                parser.ParseFile(file)
        except (expat.ExpatError, LookupError):
            raise InputError(f"{name} is damaged. Get a whole copy, or save it again.") from None

    elements: list[tuple[str, dict[str, str]]] = []

    def collect(parser: expat.XMLParserType) -> None:
        parser.StartElementHandler = lambda tag, attributes: elements.append(
            (_local(tag), {_local(key): value for key, value in attributes.items()})
        )

    parse(WORKBOOK, collect)
    parse("xl/_rels/workbook.xml.rels", collect)
    link = next(
        (a.get("id") for tag, a in elements if tag == "sheet" and a.get("name") == sheet), 0
    )
    target = next((a.get("Target", "") for _, a in elements if a.get("Id", "") == link), "")
    target = target if target.startswith("xl/") else posixpath.join("xl", target)
    cells = _Cells(name)
    parse(posixpath.normpath(target).lstrip("/"), cells.listen)
    # XlsxWriter, and so pandas, saves 0 for every formula and asks Excel to calculate on opening.
    stale = any(a.get("fullCalcOnLoad") in _TRUE for _, a in elements)
    if stale and not cells.calculated:
        cells.left_out |= dict.fromkeys(cells.zeros, NOT_CALCULATED)
    from_1904 = any(a.get("date1904") in _TRUE for _, a in elements)
    return SheetSurvey(cells.left_out, cells.hidden_rows, from_1904)


def check_extent(filled: int, height: int, last: Place, name: str) -> None:
    """Refuse a sheet with values in ``filled`` rows, spread over ``height`` and up to ``last``."""
    subject = f"{name}, whose cells reach {address(last)},"
    check_limit("columns", last[1] + 1, subject)
    check_limit("rows", filled - 1, name)
    check_limit("bytes", height * (last[1] + 1) * _BYTES_PER_CELL, subject)


def address(place: Place) -> str:
    """Write a place as Excel does: B3."""
    letters, rest = "", place[1] + 1
    while rest:
        rest, letter = divmod(rest - 1, 26)
        letters = chr(ord("A") + letter) + letters
    return f"{letters}{place[0] + 1}"


class _Cells:
    """Follows the XML of a sheet. Cells that have only a format do not count toward its size."""

    def __init__(self, name: str) -> None:
        self.left_out: dict[Place, str] = {}
        self.hidden_rows: list[int] = []
        self.zeros: list[Place] = []
        """The formulas whose saved value is 0."""
        self.calculated = False
        """Whether any formula has another value."""
        self._name, self._limits = name, current()
        self._row = self._column = self._bottom = self._right = -1
        self._top, self._filled = 2**63, 0
        self._kind = self._value = ""
        self._formula = False

    def listen(self, parser: expat.XMLParserType) -> None:
        self._parser = parser
        parser.StartElementHandler = self._start

    def _start(self, tag: str, attributes: dict[str, str]) -> None:
        if ":" in tag:
            tag = _local(tag)
        if tag == "c":
            if place := attributes.get("r"):
                letters = place.rstrip("0123456789")
                self._row, self._column = int(place[len(letters) :]) - 1, _column_of(letters)
            else:
                self._column += 1
            self._kind, self._formula = attributes.get("t", "n"), False
        elif tag == "row":
            self._row, self._column = int(attributes.get("r", self._row + 2)) - 1, -1
            if attributes.get("hidden") in _TRUE and len(self.hidden_rows) < self._limits.rows:
                self.hidden_rows.append(self._row + 1)
            self._kind = ""
        elif self._kind and tag in ("v", "is", "f"):
            if not self._top <= self._row <= self._bottom or self._column > self._right:
                self._grow()
            # Most cells need no closer look, and are quicker without these handlers.
            if tag == "f" or self._formula or self._kind == "e":
                self._formula, self._value = self._formula or tag == "f", ""
                self._parser.EndElementHandler = self._end
                self._parser.CharacterDataHandler = None if tag == "f" else self._text
        elif tag == "extLst":
            self._kind = ""

    def _grow(self) -> None:
        self._filled += self._row > self._bottom
        self._top, self._bottom = min(self._top, self._row), max(self._bottom, self._row)
        self._right = max(self._right, self._column)
        height, width, most = self._bottom - self._top + 1, self._right + 1, self._limits
        size = height * width * _BYTES_PER_CELL
        if self._filled > most.rows or width > most.columns or size > most.bytes:
            check_extent(self._filled, height, (self._bottom, self._right), self._name)

    def _text(self, text: str) -> None:
        self._value += text

    def _end(self, tag: str) -> None:
        if _local(tag) != "c":
            return
        self._parser.EndElementHandler = self._parser.CharacterDataHandler = None
        place, value = (self._row, self._column), self._value.strip()
        if self._kind == "e":
            self.left_out[place] = value or "#N/A"
        elif not value and self._kind not in ("str", "inlineStr"):
            self.left_out[place] = NOT_CALCULATED
        elif value == "0" and self._kind == "n":
            self.zeros.append(place)
        elif value:
            self.calculated = True


def _local(name: str) -> str:
    return name.rpartition(":")[2]


@lru_cache(maxsize=2**14)
def _column_of(letters: str) -> int:
    if not re.fullmatch("[A-Za-z]{1,7}", letters):
        raise expat.ExpatError(letters)
    return sum(26**i * (ord(letter) - 64) for i, letter in enumerate(letters.upper()[::-1])) - 1
