"""An instance as a JSON object, in the earliest format that has all of its keys.

The keys of vrp-rcd/1 and vrp-rcd/2 are fixed. Any further field of `Instance` or `Process` is an optional key of
vrp-rcd/3, under its own name. It needs code here only if its numbers may be quoted, in `_parsed`.
"""

from collections.abc import Collection, Mapping
from dataclasses import asdict, is_dataclass
from typing import Any

import numpy as np

from bnp_rcd.formats.keys import match_keys, normal
from bnp_rcd.formats.numerals import NO_ROAD_WORDS, parse_number
from bnp_rcd.formats.strict_json import check_format, plain
from bnp_rcd.problem.errors import InputError
from bnp_rcd.problem.fields import fields_in_use, public_fields
from bnp_rcd.problem.instance import CUSTOMERS, MATRICES, OUTLETS, PROCESSES, SUPPLIERS, Floats, Instance, Process
from bnp_rcd.problem.resources import MAX_RESOURCES
from bnp_rcd.problem.validation import MAX_SITES, FieldError, shown

FIRST_FORMAT, FORMAT, THIRD_FORMAT = _FORMATS = ("vrp-rcd/1", "vrp-rcd/2", "vrp-rcd/3")

SCALARS = ("vehicles", "capacity", "distance_cost", "vehicle_cost", "horizon")
TABLES = {name: MATRICES if name == SUPPLIERS else (*MATRICES, "demand", "return_rate") for name in PROCESSES}
"""The keys of each process's tables in the first format."""

LATER_KEYS = ("products", "metric", "speed")
LATER_TABLES = ("names", "coordinates", "service_time")
"""What the second format adds at the top, and to a process."""

_SETTLED_AT_TOP = (*PROCESSES, *SCALARS, "defect_rate", "name", "rounding", "product_names", "metric", "speed")
_SETTLED_IN_PROCESS = (*TABLES[CUSTOMERS], *LATER_TABLES, "visit_all")
"""The fields that those two formats hold, but for `rounding`, which only a result records."""


def instance_to_dict(instance: Instance, names: bool = True) -> dict[str, Any]:
    """The instance as plain lists and numbers, ready for JSON. What is absent, or made from the rest, is left out.

    So are the names of the sites and the products, and further fields that are no rule, unless `names`. With
    `names`, windows that were given as times of day are written so.
    """
    data: dict[str, Any] = {"format": FIRST_FORMAT, "name": instance.name}
    for key in SCALARS:
        value = getattr(instance, key)
        data[key] = None if value is None else plain(value)
    products = list(instance.product_names) if names and instance.product_names else None
    later = zip(LATER_KEYS, (products, instance.metric, instance.speed and plain(instance.speed)))
    data |= {key: value for key, value in later if value is not None}
    data["defect_rate"] = as_data(instance.defect_rate)
    for name, process in instance.processes.items():
        keys = [key for key in (*LATER_TABLES, *TABLES[name]) if names or key != "names"]
        stated = {key: getattr(process, key) for key in keys if process.states(key)}
        data[name] = as_data(stated)
        if process.visit_all:
            data[name]["visit_all"] = True
        if process.closed.any() or stated.keys() & LATER_TABLES:
            data["format"] = FORMAT
    if data.keys() & LATER_KEYS:
        data["format"] = FORMAT
    for place, value in further_fields(instance, rules_only=not names).items():
        name, _, key = place.rpartition(".")
        if key == "time_windows" and names:
            value = instance.processes[name].times_of_day or value
        elif key == "resources":
            value = [{part: given for part, given in vars(each).items() if given is not None} for each in value]
        (data[name] if name else data)[key] = as_data(value)
        data["format"] = THIRD_FORMAT
    return data


def further_fields(instance: Instance, rules_only: bool = False) -> dict[str, Any]:
    """The fields in use that the second format lacks, by their places, such as "stop_limit" or "outlets.stop_limit"."""
    found = {key: value for key, value in fields_in_use(instance, rules_only).items() if key not in _SETTLED_AT_TOP}
    for name, process in instance.processes.items():
        in_use = fields_in_use(process, rules_only).items()
        found |= {f"{name}.{key}": value for key, value in in_use if key not in _SETTLED_IN_PROCESS}
    return found


def as_data(value: Any) -> Any:
    """A field's value as JSON data. A record becomes an object, infinity becomes None, and a whole number an int."""
    if isinstance(value, np.ndarray) and value.ndim and value.dtype.kind == "f":
        return _lists(value)
    if isinstance(value, np.ndarray | np.generic):
        return as_data(value.tolist())
    if is_dataclass(value) and not isinstance(value, type):
        return as_data(asdict(value))
    if isinstance(value, Mapping):
        return {key: as_data(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [as_data(item) for item in value]
    if isinstance(value, float):
        return None if value == np.inf else plain(value)
    return value


def instance_from_dict(data: dict[str, Any], default_name: str = "unnamed") -> Instance:
    """Build an instance from a parsed JSON object. It takes `default_name` if the object has no name.

    Keys may be spelt loosely, and numbers may be quoted. An unknown, repeated or missing key is an InputError.
    """
    further = _further_keys(Instance, _SETTLED_AT_TOP)
    version = check_format(next((value for key, value in data.items() if normal(key) == "format"), None), THIRD_FORMAT)
    optional = ("name", OUTLETS, SUPPLIERS, *LATER_KEYS, *further)
    values = match_keys(data.items(), ("format", *SCALARS, "defect_rate", CUSTOMERS), optional)
    _refuse_later_keys(values, version, LATER_KEYS, further)
    name = values.get("name")
    if name in (None, ""):
        name = default_name
    present = [key for key in PROCESSES if key == CUSTOMERS or values.get(key) is not None]
    arguments = {key: _process(key, values[key], version) for key in present}
    try:
        return Instance(
            name=str(name) if type(name) is int else name,
            defect_rate=_row("defect_rate", values["defect_rate"]),
            product_names=values.get("products"),
            metric=values.get("metric"),
            **arguments,
            **{key: _cell(key, values.get(key)) for key in (*SCALARS, "speed")},
            **{key: _parsed(key, values[key]) for key in further if values.get(key) is not None},
        )
    except FieldError as error:
        raise FieldError(error.field.replace("product_names", "products"), *error.args[1:]) from None


def _further_keys(owner: type, settled: Collection[str]) -> list[str]:
    return [field.name for field in public_fields(owner) if field.name not in settled]


def _refuse_later_keys(values: dict[str, Any], version: int, second: Collection[str], third: Collection[str]) -> None:
    """Refuse the keys that the `second` or the `third` format adds, in a file of an earlier one."""
    stated = _FORMATS[version - 1]
    for needed, keys in ((THIRD_FORMAT, third), (FORMAT, second)):
        for key in keys:
            if stated < needed and key in values:
                raise FieldError(key, f'is not part of {stated}: write "format": "{needed}"')


def _lists(array: Floats) -> list[Any]:
    """The array as nested lists, with None for no road, and whole numbers as ints, which are written without ".0"."""
    closed = np.isinf(array)
    numbers = np.where(closed, 0, array)
    cells = np.where(numbers == np.floor(numbers), numbers.astype(np.int64).astype(object), numbers.astype(object))
    cells[closed] = None
    return cells.tolist()


def _process(name: str, data: object, version: int) -> Any:
    """Build one process. An error names the field with the process before it, as in "outlets.demand"."""
    if not isinstance(data, dict):
        raise FieldError(name, f"must be an object with {', '.join(TABLES[name])}, not {shown(data)}")
    try:
        further = _further_keys(Process, _SETTLED_IN_PROCESS)
        optional = [*MATRICES, *LATER_TABLES, *["visit_all"] * (name == CUSTOMERS), *further]
        values = match_keys(data.items(), [key for key in TABLES[name] if key not in MATRICES], optional)
        _refuse_later_keys(values, version, LATER_TABLES, further)
        for key in MATRICES if version == 1 else ():
            _refuse_missing_numbers(key, values)
        tables = {key: _table(key, values[key]) for key in (*TABLES[name], "coordinates") if key in values}
        tables |= {key: _parsed(key, values[key]) for key in ("service_time", *further) if key in values}
        return Process(**values | tables)
    except FieldError as error:
        raise FieldError(f"{name}.{error.field}", error.cause, error.row, error.column) from None
    except InputError as error:
        raise FieldError(name, str(error)) from None


def _parsed(key: str, value: Any) -> Any:
    """The value of an optional key, with its quoted numbers parsed."""
    if key == "resources" and isinstance(value, list):
        return [_resource(each) if isinstance(each, dict) else each for each in value[: MAX_RESOURCES + 1]]
    if key == "time_windows":
        return _table(key, value)
    return _cell(key, _row(key, value)) if key in ("service_time", "handling_time", "product_size") else value


def _resource(data: dict[str, Any]) -> dict[str, Any]:
    try:
        values = match_keys(data.items(), ("name", "limit"), ("sites", "arcs"))
    except InputError as error:
        raise FieldError("resources", str(error)) from None
    place, arcs = f"resources.{values['name']}", values.get("arcs")
    return values | {
        "limit": _cell(f"{place}.limit", values["limit"]),
        "sites": _cell(f"{place}.sites", _row(f"{place}.sites", values.get("sites"))),
        "arcs": arcs.strip().lower() if isinstance(arcs, str) else _table(f"{place}.arcs", arcs),
    }


def _is_matrix(field: str) -> bool:
    return field in MATRICES or field.endswith(".arcs")


def _refuse_missing_numbers(key: str, values: dict[str, Any]) -> None:
    """The first format needs both matrices, whole. A null there is more likely a gap in the data than a closed road."""
    if (rows := values.get(key)) is None:
        raise InputError(f"the key {key!r} is missing")
    for i, row in enumerate(rows if isinstance(rows, list) else ()):
        if isinstance(row, list) and None in row:
            for j in (j for j, cell in enumerate(row) if cell is None and j != i):
                raise FieldError(key, f'a number is missing. For a closed road, write "format": "{FORMAT}"', i, j)


def _table(field: str, rows: Any) -> Any:
    """The rows with their quoted numbers parsed. Whatever has the wrong shape is left for validation to name."""
    if not isinstance(rows, list) or len(rows) > MAX_SITES + 1:
        return rows
    return [_row(field, row, i) for i, row in enumerate(rows)]


def _row(field: str, cells: Any, row: int | None = None) -> Any:
    """One row with its quoted numbers parsed. A matrix's diagonal is not parsed, since it may hold anything."""
    if not isinstance(cells, list) or len(cells) > MAX_SITES + 1 or str not in set(map(type, cells)):
        return cells
    return [0 if _is_matrix(field) and j == row else _cell(field, cell, row, j) for j, cell in enumerate(cells)]


def _cell(field: str, value: Any, row: int | None = None, column: int | None = None) -> Any:
    """The number in a quoted value. Any other value is returned as it is, for validation to judge."""
    if not isinstance(value, str):
        return value
    if _is_matrix(field) and value.strip().lower() in NO_ROAD_WORDS:
        return None
    try:
        number = parse_number(value)
    except InputError as error:
        raise FieldError(field, str(error), row, column) from None
    if "%" in value and not field.endswith("rate"):
        raise FieldError(field, f"{shown(value)} is a percentage, and only a rate can be one", row, column)
    return number
