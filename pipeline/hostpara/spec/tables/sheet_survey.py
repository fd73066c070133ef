"""What calamine does not tell of a sheet, from a pass over its XML.

Calamine sets aside memory for the whole span of a sheet, however empty. It gives an error, and a
formula without a result, as an empty cell.
"""

import posixpath
from dataclasses import dataclass
from functools import cache
from string import ascii_uppercase, digits
from xml.etree import ElementTree
from xml.parsers import expat
from zipfile import ZipFile

from hostpara.spec.tables.limits import check_shape
from hostpara.spec.tables.origin import Origin

# The text of cells, by their row and column from 0.
Faults = dict[tuple[int, int], str]


@dataclass(frozen=True)
class Sheet:
    """If the workbook `is_uncomputed`, a program wrote it and left its formulas to be computed."""

    name: str
    part: str
    is_visible: bool
    is_uncomputed: bool


def list_sheets(archive: ZipFile) -> list[Sheet]:
    """The sheets that have cells, which those of charts do not."""
    book = ElementTree.fromstring(archive.read("xl/workbook.xml"))
    parts = {
        link.get("Id"): posixpath.normpath(posixpath.join("/xl", link.get("Target", "")))[1:]
        for link in ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
        if link.get("Type", "").endswith("/worksheet")
    }
    is_uncomputed = any(
        element.get("fullCalcOnLoad") in ("1", "true") for element in book.iterfind("{*}calcPr")
    )
    return [
        Sheet(sheet.attrib["name"], part, sheet.get("state", "visible") == "visible", is_uncomputed)
        for sheet in book.iterfind("{*}sheets/{*}sheet")
        for key, link in sheet.items()
        if key.endswith("}id") and (part := parts.get(link))
    ]


def survey(archive: ZipFile, sheet: Sheet, origin: Origin) -> Faults:
    """The errors and the formulas without a result. Refuses a sheet that spans too much."""
    surveyor = _Surveyor(sheet, origin)
    with archive.open(sheet.part) as part:
        surveyor.parser.ParseFile(part)
    return surveyor.faults


@cache
def _position(letters: str) -> int:
    before = _position(letters[:-1]) + 1 if letters[:-1] else 0
    return before * len(ascii_uppercase) + ascii_uppercase.index(letters[-1].upper())


class _Surveyor:
    def __init__(self, sheet: Sheet, origin: Origin) -> None:
        self.faults: Faults = {}
        self.parser = expat.ParserCreate()
        self.parser.StartElementHandler = self._start
        self._sheet, self._origin = sheet, origin
        self._row = self._column = -1
        self._height = self._width = 0
        self._kind = self._tag = ""
        self._is_in_cell = False
        self._texts: dict[str, str] = {}

    def _start(self, name: str, attributes: dict[str, str]) -> None:
        self._tag = tag = name.rpartition(":")[2]
        if tag == "c":
            self._kind, self._is_in_cell = attributes.get("t", ""), True
            if reference := attributes.get("r"):
                letters = reference.rstrip(digits)
                self._row, self._column = int(reference[len(letters) :]) - 1, _position(letters)
            else:
                self._column += 1
        elif tag == "row":
            self._row, self._column = int(attributes.get("r", self._row + 2)) - 1, -1
        elif tag == "extLst":  # the rules of formatting in it have formulas too
            self._is_in_cell = False
        elif tag in ("v", "is", "f") and self._is_in_cell:
            if self._row >= self._height or self._column >= self._width:
                self._height = max(self._height, self._row + 1)
                self._width = max(self._width, self._column + 1)
                check_shape(self._origin, self._height, self._width)
            # Following the text of every cell would double the time.
            if tag == "f" or self._kind == "e":
                self._texts.setdefault(tag, "")
                self.parser.CharacterDataHandler = self._text
                self.parser.EndElementHandler = self._end

    def _text(self, text: str) -> None:
        self._texts[self._tag] = self._texts.get(self._tag, "") + text

    def _end(self, name: str) -> None:
        if name.rpartition(":")[2] != "c":
            return
        result = self._texts.get("v", "").strip()
        # XlsxWriter, and so pandas, writes 0 for every result.
        is_stand_in = result == "0" and self._sheet.is_uncomputed
        if self._kind == "e":
            self.faults[self._row, self._column] = result or "#ERROR"
        elif is_stand_in or not (result or self._kind in ("str", "inlineStr")):
            self.faults[self._row, self._column] = "=" + self._texts["f"].strip()
        self._texts = {}
        self.parser.CharacterDataHandler = self.parser.EndElementHandler = None
