"""Splits a VRPLIB file into keywords and sections, and refuses by name the variants that we do not model.

The `vrplib` library parses the values. It is given a cleaned text, because it drops node ids, stops at any line with
"EOF" in it, knows only capital letters, and lets a repeated keyword win.
"""

import re
from collections import Counter
from dataclasses import dataclass, field
from itertools import chain
from typing import Any

import numpy as np
from vrplib.parse import parse_vrplib

from bnp_rcd.formats.keys import not_in_format, unsupported
from bnp_rcd.formats.numerals import is_number, parse_number
from bnp_rcd.formats.vrplib import solomon
from bnp_rcd.problem.errors import InputError
from bnp_rcd.problem.validation import MAX_SITES, shown

_ROUTE_LIMITS = ("distance", "vehicles_max_duration", "vehicles_max_distance")
_NUMBERS = ("dimension", "capacity", "service_time", "vehicles", *_ROUTE_LIMITS)
_WORDS = ("type", "edge_weight_type", "edge_weight_format")
_IGNORED = ("scale", "comment", "node_coord_type", "display_data_type", "edge_weight_unit_of_measurement")
_NODE_SECTIONS = {"node_coord_section": 2, "demand_section": 1, "service_time_section": 1, "time_window_section": 2}
"""The sections with a row for each node, and how many numbers follow its id."""
_SECTIONS = (*_NODE_SECTIONS, "edge_weight_section", "depot_section", "display_data_section")
_KEYWORDS = ("name", *_NUMBERS, *_WORDS, *_IGNORED, *_SECTIONS)
_TYPES = ("CVRP", "ACVRP", "DCVRP", "ADCVRP", "VRP", "VRPTW", "CVRPTW", "ACVRPTW")
_KEYWORD_LINE = re.compile(r"([A-Za-z][A-Za-z_]*)\s*(:?)\s*(.*)")
_NO_NAME = re.compile(r"pickup|delivery|linehaul|backhaul|optional|[\W\d]+|.* [0-9.:]+[ -][0-9.:]+")
"""After coordinates, a kind of node or further numbers."""
_NOT_FINITE = ("inf", "infinity", "nan")

_MOST_WORDS = (MAX_SITES + 1) * (MAX_SITES + 21)
"""The words in the sections of the largest instance: its matrix, and 20 more for each node."""


@dataclass
class VrplibParts:
    """The content of a VRPLIB file, under keys in lower case.

    `values` has each keyword's value. It also has each section with a row for each node, as in "demand_nodes", as an
    array whose first column is the id. `streams` has the sections in which line breaks mean nothing, as flat lists.
    """

    values: dict[str, Any] = field(default_factory=dict)
    streams: dict[str, list[float]] = field(default_factory=dict)
    names: dict[float, str] = field(default_factory=dict)  # by id, if words follow the coordinates


def split(text: str) -> VrplibParts:
    """Parse a file's text into its keywords and sections. An InputError names the line at fault."""
    keywords, sections = solomon.group(text) if solomon.is_solomon(text) else _group(text)
    if "type" in keywords and (kind := keywords["type"][1]).upper() not in _TYPES:
        cause = (
            unsupported(kind) or f"{shown(kind)} is not supported: write CVRP or VRPTW, and put any remark in a COMMENT"
        )
        raise InputError(f"line {keywords['type'][0]}: TYPE {cause}")
    if "scale" in keywords and keywords.get("edge_weight_type", (0, ""))[1].upper() != "EXACT_2D":
        raise InputError(f"line {keywords['scale'][0]}: SCALE is passed over only beside EXACT_2D, which needs none")
    for key, (line, value) in keywords.items():
        if key in _NUMBERS and "," in value:
            raise InputError(
                f"line {line}: {shown(value)} is ambiguous: write one number, with a point if it has decimals"
            )
    clean = [f"{key}: {_value(line, value)!r}" for key, (line, value) in keywords.items() if key in _NUMBERS]
    for name, width in _NODE_SECTIONS.items():
        if rows := sections.get(name):
            clean.append(f"{name.removesuffix('_section').upper()}_NODES_SECTION")
            clean += ["0 " + " ".join(map(repr, _node(name, line, row, width))) for line, row in rows]
    parts = VrplibParts(dict(parse_vrplib("\n".join(clean), compute_edge_weights=False)))
    parts.values |= {key: value.upper() for key, (_, value) in keywords.items() if key in _WORDS}
    parts.values["name"] = keywords.get("name", (0, ""))[1]
    parts.names = _names(sections.get("node_coord_section", []))
    for name in ("edge_weight_section", "depot_section"):
        if name in sections:
            parts.streams[name] = [number for line, row in sections[name] for number in _stream(line, row)]
    return parts


def _group(text: str) -> tuple[dict[str, tuple[int, str]], dict[str, list[tuple[int, str]]]]:
    """Each keyword's value and each section's rows, with their line numbers."""
    keywords: dict[str, tuple[int, str]] = {}
    sections: dict[str, list[tuple[int, str]]] = {}
    section = None
    lines = ((number, line) for number, raw in enumerate(re.finditer(".*\n?", text), 1) if (line := raw[0].strip()))
    words = 0
    for number, line in lines:
        match = _KEYWORD_LINE.fullmatch(line)
        key = match[1].lower() if match else ""
        if line.startswith("#"):
            continue
        if key == "eof":
            rest = chain([(number, match[3] if match else "")], lines)
            if extra := next((number for number, line in rest if _starts_part(line)), None):
                raise InputError(f"line {extra}: the data goes on after EOF")
            return keywords, sections
        if match and key in _KEYWORDS:
            if key != "comment" and (key in keywords or key in sections):
                raise InputError(f"line {number}: {key.upper()} is repeated")
            section = key if key in _SECTIONS else None
            if section:
                sections[key] = [(number, match[3])] if match[3] else []
                words += len(match[3].split(maxsplit=_MOST_WORDS))
            else:
                keywords[key] = (number, match[3])
            if key == "dimension" and not 2 <= (size := _value(number, match[3])) <= MAX_SITES + 1:
                raise InputError(
                    f"DIMENSION is {shown(size)}, outside the limits of a depot and 1 to {MAX_SITES:,} sites"
                )
        elif section and (not match or key in _NOT_FINITE):
            sections[section].append((number, line))
            words += len(line.split(maxsplit=_MOST_WORDS))
        elif keywords or sections or (match and (match[2] or _starts_part(line))):  # else a title
            raise InputError(f"line {number}: {not_in_format(match[1] if match else line, _KEYWORDS, 'keyword')}")
        if section and (
            words > _MOST_WORDS or (section != "edge_weight_section" and len(sections[section]) > MAX_SITES + 1)
        ):
            raise InputError(f"line {number}: {section.upper()} passes the limit of {MAX_SITES:,} sites")
    if not keywords:
        raise InputError("this is neither JSON nor VRPLIB: it has no brace at the start, and no DIMENSION")
    if section != "depot_section" or not sections[section] or not sections[section][-1][1].endswith("-1"):
        raise InputError("the file is cut off: it must end with EOF")
    return keywords, sections


def _starts_part(line: str) -> bool:
    """Whether a line starts a section, gives a number or is a row of numbers, and so is data and not a remark."""
    match = _KEYWORD_LINE.fullmatch(line)
    if match is None:
        return len(words := line.split(maxsplit=2)) > 1 and all(map(is_number, words[:2]))
    key = match[1].lower()
    is_known = key in (*_NUMBERS, *_WORDS) or key.endswith("_section")
    return is_known or ("_" in key and bool(match[2] or is_number(match[3])))


def _value(line: int, text: str) -> float:
    """The finite number in a word of the file."""
    if re.search(r"[\s']|[.,].*[.,]", text):  # which would pass for marks between thousands
        raise InputError(f"line {line}: needs one plain number, not {shown(text)}")
    try:
        number = parse_number(text)
    except InputError as error:
        raise InputError(f"line {line}: {error}") from None
    if isinstance(number, str) or "%" in text or not np.isfinite(number):
        raise InputError(f"line {line}: {shown(text)} is not a finite number")
    return number


def _node(section: str, line: int, row: str, width: int) -> list[float]:
    """An id and its numbers. Only coordinates may be followed by words, which name the node."""
    words = row.split(maxsplit=width + 2)
    if len(words) <= width or (words[width + 1 :] and (section != "node_coord_section" or is_number(words[width + 1]))):
        needed = f"an id and {width} number{'s' * (width > 1)}"
        raise InputError(f"line {line}: a row of {section.upper()} needs just {needed}, not {shown(row)}")
    return [_value(line, word) for word in words[: width + 1]]


def _names(rows: list[tuple[int, str]]) -> dict[float, str]:
    """The words after each node's coordinates, or else its id, if any node has words. Few may share a name."""
    named = {line: words[3] for line, row in rows if len(words := row.split(maxsplit=3)) > 3}
    counts = Counter(named.values())
    for line, name in named.items():
        if _NO_NAME.fullmatch(name.lower()) or counts[name] > max(2, len(rows) / 4):
            raise InputError(f"line {line}: {shown(name)} is no node's own name, and more than a name is not supported")
    ids = {line: row.split(maxsplit=1)[0] for line, row in rows if named}
    return {_value(line, node): named.get(line, node) for line, node in ids.items()}


def _stream(line: int, row: str) -> list[float]:
    """The numbers on one line of a section. They need not be finite, since a matrix's diagonal may hold anything."""
    words = row.split()
    try:
        if "_" not in row:  # which float() would pass over
            return list(map(float, words))
    except ValueError:
        pass
    return [float(word) if word.lower() in _NOT_FINITE else _value(line, word) for word in words]
