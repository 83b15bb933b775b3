"""Brings the parameters to the units of the tables, and refuses units that disagree or may."""

from fractions import Fraction
from typing import Any

from bnp_rcd.formats.tables.parameters import Parameters
from bnp_rcd.formats.tables.statements import Statement, units_in
from bnp_rcd.formats.tables.units import COUNT, LENGTH, LOAD, MONEY, TIME, UNITS, Unit
from bnp_rcd.problem.errors import InputError
from bnp_rcd.problem.windows import TIME_UNITS

_STATE_IT = "add its unit in brackets, after the name of the table or the parameter"
_TITLES = {("speed", TIME): "the time of speed", ("speed", LENGTH): "the distance of speed"}

_FASTEST = 3
"""In km or miles a minute: more than any truck makes. A bare speed above it, beside minutes, is likely by the hour."""


def converted(parameters: Parameters, tables: dict[str, list[Statement]], uses_speed: bool) -> dict[str, Any]:
    """The parameters' values in the units of the tables, whose statements are given by kind.

    `time_unit` is that of every time that states none. Where `clock_start` needs it, it is the unit that they state.
    """
    values, measures = dict(parameters.values), parameters.measures
    unused = {"speed": not uses_speed, "handling_time": not values.get("handling_time")}
    keys = [key for key in measures if values.get(key) is not None and not unused.get(key)]
    _common_unit(tables.get(COUNT, []), [], [])
    for kind in (TIME, LENGTH, LOAD, MONEY):
        units = {key: parameters.units[key].get(kind) for key in keys if kind in measures[key]}
        in_tables = tables.get(kind, [])
        if kind == TIME and (default := UNITS[TIME].get(values.get("time_unit") or "")):
            units = {key: unit or default for key, unit in units.items()}
            in_tables = [Statement(title, unit or default) for title, unit in [("time_unit", None), *in_tables]]
        if kind == LENGTH and units["distance_cost"] is None:
            del units["distance_cost"]  # it is for one unit of distance, whichever that is
        noted = [Statement("a note on the parameters", u) for text in parameters.notes for u in units_in(text, kind)]
        stated = [Statement(_TITLES.get((key, kind), key), unit) for key, unit in units.items()]
        common = _common_unit(in_tables, stated, noted)
        if kind == TIME and values.get("clock_start") and common is not None and common.family:
            values["time_unit"] = next((name for name, size in TIME_UNITS.items() if size == common.size), common.name)
        units = {key: None if unit and unit.is_hint else unit for key, unit in units.items()}
        for key, unit in units.items():
            if common is not None and unit is not None and unit.size != common.size:
                ratio = unit.size / common.size if kind == measures[key][0] else common.size / unit.size
                values[key] = Fraction(str(values[key])) * ratio
        if kind == TIME and common is not None and "speed" in keys and _may_be_hourly(parameters, common):
            raise InputError(f"the times are in {common.name}, and speed states no unit: add one, as in speed (km/h)")
    return {key: float(value) if isinstance(value, Fraction) else value for key, value in values.items()}


def _may_be_hourly(parameters: Parameters, unit: Unit) -> bool:
    """Whether the speed states no unit of time, and is too high for that of the times. `convert` writes such a one."""
    values, own = parameters.values, parameters.units["speed"].get(TIME)
    is_meant = unit.size == TIME_UNITS["hours"] or (values.get("as_written") and values.get("time_unit"))
    return (own is None or own.is_hint) and values["speed"] > _FASTEST and not is_meant


def _confirmed(statements: list[Statement], others: list[Statement]) -> list[Statement]:
    """The statements, in which an unknown word is a unit after all if one of the `others` states it as such."""
    unknown = {unit._replace(is_hint=True): unit for _, unit in others if unit and not unit.family and not unit.is_hint}
    return [Statement(title, unit and unknown.get(unit, unit)) for title, unit in statements]


def _common_unit(tables: list[Statement], parameters: list[Statement], notes: list[Statement]) -> Unit | None:
    """The one unit of these tables, to which the parameters can be converted, or None if nothing states one."""
    tables, parameters = _confirmed(tables, parameters), _confirmed(parameters, tables)
    bare = [title for title, unit in (*tables, *parameters) if unit is None or unit.is_hint]
    statements = (*tables, *(notes if bare else ()), *parameters)
    stated = [(title, unit) for title, unit in statements if unit is not None and not unit.is_hint]
    for title, hint in statements:
        if hint is None or not hint.is_hint:
            continue
        is_harmless = hint.is_usual or (hint.family is None and not stated)
        if not is_harmless or any((unit.family, unit.size) != (hint.family, hint.size) for _, unit in stated):
            raise InputError(f"{title} has a word that may be its unit, {hint.name}: {_STATE_IT}")
    if not stated:
        return None
    title, common = stated[0]
    for place, (other_title, other) in enumerate(stated):
        is_convertible = other.family == common.family and (other.family or other.name == common.name)
        if not is_convertible or (other.size != common.size and (bare or place < len(tables))):
            but = f", and {bare[0]} states no unit" if bare and is_convertible else ""
            raise InputError(f"{title} is in {common.name}, and {other_title} is in {other.name}{but}: use one unit")
    if common.family is None and (bare or len(stated) == 1):
        raise InputError(
            f"{title} is in {common.name}, which is no unit that we know: convert the numbers to a common unit, or "
            "remove the word if it is a remark"
        )
    if bare and not any(unit.is_usual for _, unit in stated):
        raise InputError(f"{title} is in {common.name}, and {bare[0]} states no unit: {_STATE_IT}")
    return common
