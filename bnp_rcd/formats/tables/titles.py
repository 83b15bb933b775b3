"""The names that the tables go by."""

import difflib
import logging
import re

from bnp_rcd.formats.instance_json import LATER_TABLES, TABLES
from bnp_rcd.formats.keys import normal, not_in_format, unsupported
from bnp_rcd.formats.tables.statements import without_unit
from bnp_rcd.problem.errors import InputError
from bnp_rcd.problem.resources import MAX_RESOURCES

_FIRST_NAMES = ("parameters", "defect_rate", *(f"{process}_{key}" for process, keys in TABLES.items() for key in keys))
ARC_TABLES = tuple(f"resource_arcs_{number}" for number in range(1, MAX_RESOURCES + 1))
RULE_TABLES = ("time_windows", "resources", "resource_sites", *ARC_TABLES)
"""What the third format adds to a process."""

NAMES = (
    *_FIRST_NAMES,
    "product_names",
    "product_suppliers",
    "product_size",
    *(f"{process}_{key}" for process in TABLES for key in (*LATER_TABLES, *RULE_TABLES)),
)

SUFFIXES = (".csv", ".tsv", ".txt")
"""Of the files in a folder that can be tables."""

_SIMILAR_TITLE = 0.7
"""The `difflib` similarity from which a title is a misspelt table, and so an error, and not a sheet of notes."""

_OUR_WORDS = re.compile(r"(^|_)(outlet|supplier|distance|time|demand|rate|coordinate|vehicle|unit)s?$|service")
_SYNONYMS = {"duration": "time", "coord": "coordinate", "param": "parameter"}
_FILLERS = ("matrix", "travel", "driving")


def identify(titles: dict[str, str], source: str) -> dict[str, str]:
    """Find which sheet or file holds each table. Returns each table's name with the title of its sheet or file.

    `titles` maps each title, as messages give it, to the name that the user wrote. A sheet or file that is nothing like
    a table of ours, such as a sheet of notes, is passed over with a warning about `source`.
    """
    found: dict[str, str] = {}
    for title, written in titles.items():
        name = table_name(written)
        if name in found:
            raise InputError(f"{found[name]} and {title} are both the table {name}")
        if name:
            found[name] = title
        elif unsupported(written) or _resembles_a_table(normal(written)):
            raise InputError(f"{title}: {not_in_format(written, NAMES, 'table')}")
        else:
            logging.getLogger("bnp_rcd").warning("%s: %s is no table of an instance, and is not read", source, title)
    if "parameters" not in found:
        raise InputError("the table 'parameters' is missing: `bnp-rcd convert` makes a template")
    return found


def table_name(written: str) -> str | None:
    """The table that a sheet's or a file's name stands for, or None.

    Its words may be singular or plural, and a unit may follow them. It may have a prefix, since spreadsheets export a
    sheet with the workbook's name before its own.
    """
    words = _words(without_unit(written)[0])
    for name in NAMES:
        wanted = _words(name)
        if words[-len(wanted) :] == wanted or words == [*wanted[1:], wanted[0]]:
            return name
    return None


def _words(name: str) -> list[str]:
    singular = (word.rstrip("'").removesuffix("s").rstrip("'") for word in normal(name).split("_"))
    return [_SYNONYMS.get(word, word) for word in singular if word not in _FILLERS]


def _resembles_a_table(name: str) -> bool:
    """Whether a name is close to that of a table, or ends in one of the words that those are made of."""
    return bool(difflib.get_close_matches(name, _FIRST_NAMES, cutoff=_SIMILAR_TITLE) or _OUR_WORDS.search(name))
