"""Solomon's text files (1987), as the keywords and sections of the VRPLIB file that says the same.

The library's own parser of these files takes whole numbers only, and reads any other as -1.
"""

import re

from bnp_rcd.formats.numerals import is_number
from bnp_rcd.problem.errors import InputError
from bnp_rcd.problem.validation import MAX_SITES, shown

Line = tuple[int, str]
"""A line's number, and its text."""

HEADING_CHARACTERS = 2000
"""How much of a file's start is searched for the heading of the table, which is on its eighth line."""

_HEADING = re.compile(r"^[ \t]*CUST.{0,80}READY[ _]?TIME.*", re.IGNORECASE | re.MULTILINE)
_COLUMNS = ("NO", "X", "Y", "DEMAND", "READY", "DUE", "SERVICE")
_SECTIONS = {"node_coord": slice(1, 3), "demand": slice(3, 4), "time_window": slice(4, 6), "service_time": slice(6, 7)}


def is_solomon(text: str) -> bool:
    """Whether a text starts as one of these files does."""
    return bool(_HEADING.search(text[:HEADING_CHARACTERS]))


def group(text: str) -> tuple[dict[str, Line], dict[str, list[Line]]]:
    """Each keyword's value and each section's rows. The first row is the depot."""
    lines = [(number, line) for number, raw in enumerate(text.split("\n"), 1) if (line := raw.strip())]
    lines = [(number, line) for number, line in lines if not line.startswith("#")]
    heading = next(i for i, (_, line) in enumerate(lines) if _HEADING.match(line))
    if not re.search(".*".join(_COLUMNS), lines[heading][1].upper()[:HEADING_CHARACTERS]):
        raise InputError(
            f"line {lines[heading][0]}: the columns must be CUST NO., XCOORD., YCOORD., DEMAND, READY TIME, DUE DATE "
            "and SERVICE TIME, in this order"
        )
    table = lines[heading + 1 : -1 if lines[-1][1].upper() == "EOF" else None]
    if not 2 <= len(table) <= MAX_SITES + 1:
        raise InputError(f"the table has {len(table)} rows, outside the limits of a depot and 1 to {MAX_SITES:,} sites")
    rows = {number: line.split(maxsplit=len(_COLUMNS)) for number, line in table}
    for number, line in (row for row in table if len(rows[row[0]]) != len(_COLUMNS)):
        raise InputError(f"line {number}: a row needs just {len(_COLUMNS)} numbers, not {shown(line)}")
    sections = {
        f"{name}_section": [(number, " ".join([words[0], *words[columns]])) for number, words in rows.items()]
        for name, columns in _SECTIONS.items()
    }
    sections["depot_section"] = [(table[0][0], rows[table[0][0]][0])]
    implied = {"dimension": (0, str(len(rows))), "edge_weight_type": (0, "EUC_2D")}
    return _above_table(lines[:heading]) | implied, sections


def _above_table(lines: list[Line]) -> dict[str, Line]:
    """The name, and the number of vehicles and their capacity, which stand under or beside those words."""
    named = lines[:1] if lines and not lines[0][1].upper().startswith("VEHICLE") else []
    words = [(number, word) for number, line in lines[len(named) :] for word in line.replace(":", " ").split()]
    numbers = [(number, word) for number, word in words if is_number(word)]
    keys = [key for _, word in words if (key := {"NUMBER": "vehicles", "CAPACITY": "capacity"}.get(word.upper()))]
    if len(numbers) != 2 or sorted(keys) != ["capacity", "vehicles"]:
        raise InputError("above the table, a file in Solomon's format needs just the vehicles' NUMBER and CAPACITY")
    return dict(zip(["name"], named)) | dict(zip(keys, numbers))
