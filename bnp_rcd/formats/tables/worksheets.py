"""What a sheet's XML shows, and the library that reads its values does not: formulas, errors, units and size.

A sheet may have a million cells, so it is searched for these few and not parsed a second time.
"""

import posixpath
import re
import zipfile
from collections import Counter
from collections.abc import Iterator
from xml.etree import ElementTree

from bnp_rcd.formats.tables.grid import MAX_EXTENT, TOO_LARGE
from bnp_rcd.problem.errors import InputError

_MOST_CELLS = 20_000_000
"""The most cells in the rectangle around a sheet's values. The library allocates all of them, however empty."""

_FAR_COLUMNS = rb"(?:A[Q-Z]|[B-Z][A-Z])[A-Z]"
"""The columns from AQA on, which is the first to come after `MAX_EXTENT` with a new second letter."""

_START_BYTES = 1_000_000
"""How much of a sheet is searched for the start of its cells. Only its views and the columns' widths come before."""

_RECALCULATE = "Open the workbook in a spreadsheet, recalculate it (in LibreOffice, with Ctrl+Shift+F9) and save it"
_REFERENCE = re.compile(rb"""\sr=["']([A-Z]{1,3})([0-9]{1,9})["']""")


class WorkbookParts:
    """The XML of each sheet of an .xlsx archive, by the sheet's name. `paths` has the sheets that hold cells."""

    def __init__(self, archive: zipfile.ZipFile) -> None:
        self._archive = archive
        book = next(path for kind, path in self._relations("").values() if kind.endswith("/officeDocument"))
        root, relations = ElementTree.fromstring(archive.read(book)), self._relations(book)
        self.paths = {}
        for sheet in root.iterfind(".//{*}sheet"):
            kind, path = relations[next(value for key, value in sheet.attrib.items() if key.endswith("}id"))]
            if kind.endswith("/worksheet"):
                self.paths[sheet.attrib["name"]] = path
        strings = b"".join(archive.read(name) for name in archive.namelist() if "sharedstrings" in name.lower())
        self._string_sizes = [len(string) for string in re.split(rb"<(?:\w+:)?si[\s/>]", strings)[1:]]
        styles = [archive.read(path) for kind, path in relations.values() if kind.endswith("/styles")]
        self.units = _units_by_style(ElementTree.fromstring(styles[0])) if styles else {}
        calculations = root.iterfind("{*}calcPr")
        self.wants_recalculation = any(each.get("fullCalcOnLoad") in ("1", "true") for each in calculations)

    def sheet(self, name: str, title: str) -> "SheetXml":
        """One sheet, which `title` names in messages."""
        return SheetXml(self._archive.read(self.paths[name]), title, self._string_sizes)

    def _relations(self, part: str) -> dict[str, tuple[str, str]]:
        """The kind and the path of each part that this one refers to, by id."""
        folder, name = posixpath.split(part)
        root = ElementTree.fromstring(self._archive.read(posixpath.join(folder, "_rels", f"{name}.rels")))
        paths = (posixpath.normpath(posixpath.join(folder, each.attrib["Target"])).lstrip("/") for each in root)
        return {each.attrib["Id"]: (each.attrib["Type"], path) for each, path in zip(root, paths)}


class SheetXml:
    """One sheet's XML."""

    def __init__(self, xml: bytes, title: str, string_sizes: list[int]) -> None:
        self._title, self._string_sizes = title, string_sizes
        self.is_resaved = b"<dimension " in xml[:_START_BYTES]  # which spreadsheets write, and our writer does not
        prefixed = re.search(rb"<(\w+):sheetData", xml[:_START_BYTES])
        self._xml = xml.replace(b"<%b:" % prefixed[1], b"<").replace(b"</%b:" % prefixed[1], b"</") if prefixed else xml

    def check_extent(self) -> None:
        """Refuse a sheet whose values lie so far apart that reading it would exhaust the memory."""
        xml = self._xml
        last = self._place(max(xml.rfind(b"</v>"), xml.rfind(b"</is>"), 0))
        has_few_rows = last is None or last[0] * MAX_EXTENT <= _MOST_CELLS
        letters = _FAR_COLUMNS if has_few_rows else b"[A-Z]+"
        columns = set(re.findall(rb'<c r="(' + letters + rb')[0-9]+"[^>/]*><[fvi]', xml))
        width = max(map(_column_number, columns), default=0)
        if width >= MAX_EXTENT or (last is not None and last[0] * width > _MOST_CELLS):
            raise InputError(f"{self._title}: {TOO_LARGE}, or has a stray cell far from the others")

    def shared_text(self) -> int:
        """The bytes of text that the cells take from the workbook's list of strings. The library copies it for each."""
        longest = max(self._string_sizes, default=0)
        cells = Counter(re.findall(rb"""\st\s*=\s*["']s["'][^>]*>(?:<v>([0-9]{1,9})</v>)?""", self._xml))
        sizes = {index: self._string_sizes[int(index) : int(index) + 1] if index else [longest] for index in cells}
        return sum(count * sum(sizes[index]) for index, count in cells.items())

    def check_formulas(self, wants_recalculation: bool) -> str:
        """Refuse a formula that no spreadsheet has worked out. Returns a doubt if that may be so of all.

        Programs that write formulas save no value for them, or save 0 and ask for a recalculation.
        """
        formulas = zeros = 0
        for match in re.finditer(rb"<f(?:\s[^>]*?)?(?:/>|>[^<]*</f>)\s*(?:<v(?:\s[^>/]*)?>([^<]*)</v>)?", self._xml):
            value = (match[1] or b"").strip()
            formulas, zeros = formulas + 1, zeros + (value == b"0")
            is_empty_text = not value and not wants_recalculation and b'"str"' in self._tag(match.start())
            if not (value or is_empty_text) or (value == b"0" and wants_recalculation):
                raise InputError(f"{self._named(match.start())}: this formula has not been worked out. {_RECALCULATE}")
        return f"every formula gives 0. {_RECALCULATE}" if zeros == formulas > 1 else ""

    def almost_days(self) -> Iterator[tuple[int, int]]:
        """The place of each number that is 1 or just short of it. As a time, the library makes 0:00 or a date of it."""
        for match in re.finditer(
            rb"""s=["'][1-9][^>]*>(?:<f[^<]*(?:</f>)?)?<v>(?:1<|0?\.99999|9\.9999[0-9]*[eE]-0*1<)""", self._xml
        ):
            if place := self._place(match.end()):
                yield place

    def units(self, by_style: dict[int, str]) -> Iterator[tuple[int, int, str]]:
        """The place of each cell that has one of these styles, and the unit that the style shows."""
        styles = "|".join(map(str, by_style)).encode()
        for match in re.finditer(rb"""<c [^>]*?\bs=["'](%b)["'][^>/]*>""" % styles, self._xml) if by_style else ():
            if place := self._place(match.end()):
                yield *place, by_style[int(match[1])]

    def errors(self) -> Iterator[tuple[int, int, str]]:
        """The row from 1, the column from 0 and the text of each error, such as #N/A. The library leaves it empty."""
        if b'"e"' not in self._xml and b"'e'" not in self._xml:  # far quicker than the pattern
            return
        for match in re.finditer(rb"""t=["']e["'][^>/]*>(?:<f[^<]*(?:</f>)?)?<v>([^<]*)</v>""", self._xml):
            text = match[1].decode(errors="replace")
            if (place := self._place(match.end())) is None:
                raise InputError(f"{self._title}: a cell holds the error {text}")
            yield *place, text

    def _tag(self, position: int) -> bytes:
        """The opening tag of the cell in which a position lies."""
        start = max(self._xml.rfind(b"<c ", 0, position), 0)
        return self._xml[start : self._xml.find(b">", start)]

    def _place(self, position: int) -> tuple[int, int] | None:
        """That cell's row from 1 and its column from 0, or None if the file does not state them."""
        reference = _REFERENCE.search(self._tag(position))
        return None if reference is None else (int(reference[2]), _column_number(reference[1]) - 1)

    def _named(self, position: int) -> str:
        if (reference := _REFERENCE.search(self._tag(position))) is None:
            return self._title
        cell = f"row {int(reference[2])}, column {_column_number(reference[1])}"
        return f"{self._title}, {cell} ({(reference[1] + reference[2]).decode()})"


def _units_by_style(styles: ElementTree.Element) -> dict[int, str]:
    """The unit that each style shows with a number, as the formats 0.0%, 0 "kg" and [$€-407] 0.00 do."""
    codes = {"9": "0%", "10": "0.00%"}  # the built-in formats that show one
    codes |= {each.get("numFmtId", ""): each.get("formatCode", "") for each in styles.iterfind("{*}numFmts/{*}numFmt")}
    units = {}
    for style, each in enumerate(styles.iterfind("{*}cellXfs/{*}xf")):
        code = codes.get(each.get("numFmtId", ""), "").partition(";")[0]
        shown = "".join(map("".join, re.findall(r'"([^"]*)"|\\(.)|\[\$([^\]-]*)|[_*].|([€$£])', code))).strip(" -()")
        if unit := "%" if "%" in re.sub(r'"[^"]*"|\\.', "", code) else shown.replace("%", "percent"):
            units[style] = unit
    return units


def _column_number(letters: bytes) -> int:
    """1 for A, and 27 for AA."""
    return sum((letter - ord("A") + 1) * 26**power for power, letter in enumerate(reversed(letters)))
