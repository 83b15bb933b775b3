"""Recognises the tables that the releases 0d3c7e1 and 4ac9f27 wrote, which state less than ours must.

They have no parameter `as_written` and no table of the products' suppliers, and a label such as "Rice (kg)" is only a
name in them. So they are read by their one layout, with the dock first and every number as it stands. A workbook that
has been saved since is a user's, and is read like any other.
"""

from bnp_rcd.formats.instance_json import SCALARS
from bnp_rcd.formats.labels.matching import TableName
from bnp_rcd.formats.tables.grid import Grid, holds_number, number_and_unit

_KEYS = ["parameter", "format", "name", *SCALARS, "visit_all"]
_CORNERS = {"distance": "from / to", "time": "from / to", "defect_rate": "product", "names": "label"}


def are_as_released(parameters: Grid, tables: dict[TableName, Grid]) -> bool:
    """Whether every table has just that layout. Today's parameters differ from it by a column for units."""
    keys = [cells[0] for _, cells in parameters.rows]
    return (
        parameters.rows[0] == (1, ["parameter", "value"])
        and not parameters.is_resaved
        and keys[: len(_KEYS)] == _KEYS
        and set(keys[len(_KEYS) :]) <= {"metric", "speed"}
        and not any(number_and_unit(str(cells[-1]))[1] for _, cells in parameters.rows if cells[0] in SCALARS)
        and all(len(cells) <= 2 for _, cells in parameters.rows)
        and all(_is_plain(grid, name[1]) for name, grid in tables.items())
        and _have_one_set_of_products(tables)
    )


def _is_plain(grid: Grid, key: str) -> bool:
    (_, heading), *body = grid.rows
    return (
        heading[0] == _CORNERS.get(key, "site")
        and grid.rows[-1][0] == len(grid.rows) > 1
        and all(len(cells) == len(heading) > 1 for _, cells in body)
        and (key == "names" or holds_number(body[0][1][1]))
        and heading[1:] == {"defect_rate": ["defect rate"], "service_time": ["service time"]}.get(key, heading[1:])
        and (key != "coordinates" or heading[1:] in (["x", "y"], ["latitude", "longitude"]))
    )


def _have_one_set_of_products(tables: dict[TableName, Grid]) -> bool:
    lists = [grid.rows[0][1][1:] for name, grid in tables.items() if name[1] in ("demand", "return_rate")]
    lists += [[cells[0] for _, cells in grid.rows[1:]] for name, grid in tables.items() if name[1] == "defect_rate"]
    return all(each == lists[0] for each in lists)
