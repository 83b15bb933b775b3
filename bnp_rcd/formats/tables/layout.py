"""The tables that we write for an instance. Their labels are words, so that they have one reading."""

import re
from itertools import product
from typing import Any

from bnp_rcd.formats.instance_json import SCALARS, further_fields, instance_to_dict
from bnp_rcd.formats.labels.axes import numbered_name
from bnp_rcd.formats.labels.matching import WINDOW_COLUMNS
from bnp_rcd.formats.numerals import is_number
from bnp_rcd.formats.tables.assemble import instance_from_tables
from bnp_rcd.formats.tables.choice import TEXT_HEADINGS
from bnp_rcd.formats.tables.grid import Grid
from bnp_rcd.formats.tables.parameters import RULE_KEYS
from bnp_rcd.formats.tables.titles import ARC_TABLES
from bnp_rcd.problem.errors import InputError
from bnp_rcd.problem.instance import MATRICES, PROCESSES, SUPPLIERS, Instance
from bnp_rcd.problem.metrics import GREAT_CIRCLE

Tables = dict[str, list[list[Any]]]
"""The rows of each table to be written, labels included, by table name."""

_HAS_A_PLACE = re.compile("|".join([*RULE_KEYS, "product_size", r"\w+\.(time_windows|resources)"]))


def instance_to_tables(instance: Instance) -> Tables:
    """The parameters, the defect rates and each process's tables, with a label on each row and column.

    Names serve as the labels. If they would not be read back as they are, as when two are equal or one is "Total", the
    labels are numbered and the names have tables of their own. `as_written` is set only if the numbers need it.
    """
    if further := [place for place in further_fields(instance) if not _HAS_A_PLACE.fullmatch(place)]:
        raise InputError(f"workbooks and CSV folders have no place for {', '.join(further)}: write it as .json")
    data = instance_to_dict(instance)
    has_names = instance.product_names or any(process.names for process in instance.processes.values())
    for names_as_labels, as_written in product([True, False] if has_names else [False], [False, True]):
        tables = _tables(data, names_as_labels, as_written)
        is_last = as_written and not names_as_labels
        has_resources = any(process.resources for process in instance.processes.values())
        if (is_last and not has_resources) or _reads_back(tables, data, names_as_labels):
            return tables
    raise InputError("the resources' names would not be read back as headings: rename them, or write it as .json")


def _tables(data: dict[str, Any], names_as_labels: bool, as_written: bool) -> Tables:
    parameters = [[key, "none" if data[key] is None else data[key]] for key in ("format", "name", *SCALARS)]
    parameters.append(["visit_all", "yes" if data["customers"].get("visit_all") else "no"])
    parameters += [
        [key, "yes" if data[key] is True else data[key]] for key in ("metric", "speed", *RULE_KEYS) if key in data
    ]
    parameters += [["as_written", "yes"]] * as_written
    tables: Tables = {"parameters": [["parameter", "value", "unit"], *parameters]}

    def labels(table: str, names: list[str] | None, numbered: list[str]) -> list[str]:
        if names and not names_as_labels:
            tables[table] = [TEXT_HEADINGS["names"], *map(list, zip(numbered, names))]
        return names if names and names_as_labels else numbered

    products = [numbered_name("products", k + 1) for k in range(len(data["defect_rate"]))]
    products = labels("product_names", data.get("products"), products)
    tables["defect_rate"] = _labelled("product", products, ["defect rate"], [[rate] for rate in data["defect_rate"]])
    if "product_size" in data:
        tables["product_size"] = _labelled("product", products, ["size"], [[size] for size in data["product_size"]])
    axes = ["latitude", "longitude"] if data.get("metric") == GREAT_CIRCLE else ["x", "y"]
    for name in (name for name in PROCESSES if name in data):
        process = data[name]
        size = len(process.get("distance") or process["coordinates"])
        nodes = [numbered_name(name, node) for node in range(size)]
        nodes = labels(f"{name}_names", process.get("names"), nodes)
        has_names = names_as_labels and ("names" in process or "products" in data)
        if name == SUPPLIERS and has_names and nodes[1:] != products:
            tables["product_suppliers"] = [TEXT_HEADINGS["suppliers"], *map(list, zip(products, nodes[1:]))]
        for key, rows in process.items():
            if key in MATRICES:
                tables[f"{name}_{key}"] = _matrix(nodes, rows)
            elif key == "time_windows":
                times = [["none" if time is None else time for time in pair] for pair in rows]
                tables[f"{name}_{key}"] = _labelled("site", nodes[1:], list(WINDOW_COLUMNS), times)
            elif key == "resources":
                tables |= _resource_tables(name, nodes, rows)
            elif key == "coordinates":
                tables[f"{name}_{key}"] = _labelled("site", nodes, axes, rows)
            elif key == "service_time":
                tables[f"{name}_{key}"] = _labelled("site", nodes[1:], ["service time"], [[time] for time in rows])
            elif key in ("demand", "return_rate"):
                tables[f"{name}_{key}"] = _labelled("site", nodes[1:], products, rows)
    return tables


def _resource_tables(process: str, nodes: list[str], resources: list[dict[str, Any]]) -> Tables:
    """The limits, what the sites use, and a table for each matrix, which the resource's row names."""
    limits: list[list[Any]] = [["name", "limit", "arcs"]]
    tables = {f"{process}_resources": limits}
    if by_site := {resource["name"]: resource["sites"] for resource in resources if "sites" in resource}:
        uses = list(map(list, zip(*by_site.values())))
        tables[f"{process}_resource_sites"] = _labelled("site", nodes[1:], list(by_site), uses)
    for resource, key in zip(resources, ARC_TABLES):
        if isinstance(arcs := resource.get("arcs", "none"), list):
            tables[f"{process}_{key}"], arcs = _matrix(nodes, arcs), f"{process}_{key}"
        limits.append([resource["name"], resource["limit"], arcs])
    return tables


def _matrix(nodes: list[str], rows: list[list[Any]]) -> list[list[Any]]:
    return _labelled("from / to", nodes, nodes, [["inf" if cell is None else cell for cell in row] for row in rows])


def _labelled(corner: str, rows: list[str], columns: list[str], cells: list[list[Any]]) -> list[list[Any]]:
    """The cells with a row of labels above and a column of labels on the left, which meet at `corner`."""
    return [[corner, *columns], *([label, *row] for label, row in zip(rows, cells))]


def _reads_back(tables: Tables, data: dict[str, Any], names_as_labels: bool) -> bool:
    """Whether these tables give that instance again.

    A label that could be a number is not tried, since it might mislead the guess at a CSV file's decimal mark.
    """
    names = [*data.get("products", ()), *(label for name in PROCESSES for label in data.get(name, {}).get("names", ()))]
    if names_as_labels and any(is_number(name) and not name.isdigit() for name in names):
        return False
    try:
        grids = {
            name: Grid.collect(name, ([cell if isinstance(cell, str) else float(cell) for cell in row] for row in rows))
            for name, rows in tables.items()
        }
        again = instance_to_dict(instance_from_tables(grids, data["name"]))
    except InputError:
        return False
    return again | {"name": data["name"]} == data
