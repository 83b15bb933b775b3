"""Puts the rows and columns of an instance's tables in one order, by their labels.

The nodes follow a process's first table, with the dock moved to the front. The products follow the defect rates, and so
do the suppliers. What has no labels is matched by position, as long as no label contradicts that.
"""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from bnp_rcd.formats.labels.axes import DOCK, Axis, Listing, key_of, places, words_of
from bnp_rcd.formats.labels.docks import NodeLabels, find_docks
from bnp_rcd.problem.errors import InputError
from bnp_rcd.problem.metrics import EUCLIDEAN, GREAT_CIRCLE
from bnp_rcd.problem.resources import ARC_KEYS, SITE_KEYS
from bnp_rcd.problem.validation import shown

PRODUCTS = "products"
"""Stands in place of a process for the tables that have a row a product, such as "defect_rate"."""

LISTS = ("names", "service_time", "defect_rate", "suppliers", "size", *SITE_KEYS)
"""The tables that have one row or one column."""

WINDOW_COLUMNS = ("opens", "closes")

_SUPPLIERS = "suppliers"
_MATRICES = ("distance", "time", *ARC_KEYS)
_BY_NODE = ("names", *_MATRICES, "coordinates")
_BY_SITE_AND_PRODUCT = ("demand", "return_rate")
_BY_SITE = (*_BY_SITE_AND_PRODUCT, "service_time", "time_windows", *SITE_KEYS)

_NO_NAMES = re.compile(r"(customer|outlet|supplier|product|v|x|) ?[0-9]+")
"""Labels that are not kept as names, if they are in their own order."""

_HEADINGS = re.compile(r"x|value|.*(demand|rate|quantity|amount).*")
"""What may stand above the only column of several tables without being a product's name."""

LATITUDE = frozenset(["lat", "latitude", "latitud", "breite", "breitengrad"])
LONGITUDE = frozenset(["lon", "long", "lng", "longitude", "longitud", "länge", "längengrad"])

TableName = tuple[str, str]
"""A process, or `PRODUCTS`, and the key of one of its tables."""


class TableAxes(NamedTuple):
    """The two sides of a table. A list has its entries in the rows."""

    rows: Axis
    columns: Axis


class Stated(NamedTuple):
    """What a source says of its tables, beside their labels."""

    metric: str | None = None
    dock: str | None = None  # its label
    suppliers: Sequence[str] = ()  # their labels, in the order of the rows of the table (PRODUCTS, "suppliers")
    in_order: bool = False  # the dock is first and the suppliers follow their products, unless labels say otherwise


@dataclass
class TableOrder:
    """For each table, the places from which to take its rows and its columns. `names` is by process, or `PRODUCTS`."""

    rows: dict[TableName, list[int]] = field(default_factory=dict)
    columns: dict[TableName, list[int]] = field(default_factory=dict)
    names: dict[str, tuple[str, ...] | None] = field(default_factory=dict)


def axes_of(title: str, shape: tuple[int, ...], rows: Sequence[str], columns: Sequence[str]) -> TableAxes:
    """The sides of a table of this shape. A list of labels is empty for a side that has none."""
    return TableAxes(Axis(f"the rows of {title}", shape[0], rows), Axis(f"the columns of {title}", shape[1], columns))


def match(tables: dict[TableName, TableAxes], stated: Stated) -> TableOrder:
    """The order of every table. Labels that disagree, or leave the order in doubt, are an InputError that names them.

    A side whose size does not fit is left in its order, for the instance to refuse.
    """
    tables = {name: _squared(axes) if name[1] in _MATRICES else axes for name, axes in tables.items()}
    _refuse_transposed(tables)
    result = TableOrder(columns={name: list(range(axes.columns.size)) for name, axes in tables.items()})
    processes = [process for process in dict.fromkeys(name[0] for name in tables) if process != PRODUCTS]
    products = _order_products(tables, processes, result)
    if stated.suppliers:  # they become the products' labels, as far as the suppliers' tables are concerned
        paired = Axis(tables[PRODUCTS, _SUPPLIERS].rows.title, len(stated.suppliers), stated.suppliers)
        products = Listing(is_stated=True, by_position=[paired.taken(result.rows[PRODUCTS, _SUPPLIERS])])

    nodes, evidence = {}, {}
    for process in processes:
        nodes[process] = listing = Listing(is_stated=(process, "names") in tables)
        for name, axes in _among(tables, [process], _BY_NODE):
            result.rows[name] = listing.add(axes.rows)
            if name[1] in _MATRICES:
                result.columns[name] = listing.add(axes.columns)
            elif name[1] == "coordinates":
                metric = None if stated.metric == EUCLIDEAN and (process, "distance") in tables else stated.metric
                result.columns[name] = _latitude_first(axes.columns, metric)
        sites = [axes.rows for _, axes in _among(tables, [process], _BY_SITE)]
        sites += [axis for axis in products.labelled if process == _SUPPLIERS and not axis.is_index]
        evidence[process] = NodeLabels(listing.labelled, sites, stated.in_order or listing.is_stated)

    for process, dock in find_docks(evidence, stated.dock).items():
        _order_process(process, tables, nodes[process], dock, products, stated, result)
    return result


def _order_products(tables: dict[TableName, TableAxes], processes: list[str], result: TableOrder) -> Listing:
    """Order the rows of the products' lists and the columns of the sites' tables, and name the products."""
    products = Listing(is_stated=(PRODUCTS, "names") in tables)
    sides = [(result.rows, name, axes.rows) for name, axes in _among(tables, [PRODUCTS], LISTS)]
    sides += [(result.columns, name, axes.columns) for name, axes in _among(tables, processes, _BY_SITE_AND_PRODUCT)]
    if all(axis.size == 1 for _, _, axis in sides):
        # What stands above an only column may be a heading, such as "rate". It is a name if a second table has it.
        keys = [key for _, _, axis in sides for key in axis.keys if not _HEADINGS.fullmatch(key)]
        named = [axis for _, name, axis in sides if name[1] == "names" or any(keys.count(k) > 1 for k in axis.keys)]
        sides = [(side, name, named[0] if named else Axis(axis.title, 1)) for side, name, axis in sides]
    for side, name, axis in sides:
        side[name] = products.add(axis)
    products.refuse_positions(products.doubt)
    result.names[PRODUCTS] = next((tuple(axis.labels) for axis in products.labelled if _are_names(axis.labels)), None)
    return products


def _order_process(
    process: str,
    tables: dict[TableName, TableAxes],
    nodes: Listing,
    dock: int,
    products: Listing,
    stated: Stated,
    result: TableOrder,
) -> None:
    """Match a process's sites, move its dock to the front, put suppliers in their products' order, and name them."""
    nodes.refuse_positions(nodes.doubt)
    if dock and not nodes.is_stated:
        nodes.refuse_positions(f"the dock is not first in {nodes.labelled[0].title}")
    others = [place for place in range(nodes.size or 0) if place != dock]
    listed = [axis.taken(others) for axis in nodes.labelled or nodes.by_position[:1]]
    sites = Listing(nodes.is_stated, list(listed), nodes.disorder)
    for name, axes in _among(tables, [process], _BY_SITE):
        if any(sorted(axes.rows.keys) == sorted(axis.keys) for axis in nodes.labelled):
            raise InputError(f"{axes.rows.title} have one for the dock, but are for the sites alone: remove it")
        result.rows[name] = sites.add(axes.rows)
    sites.refuse_positions(sites.doubt)

    order = list(range(len(others)))
    if process == _SUPPLIERS and products.size == len(others) > 1:
        was_moved = f"the dock is among the suppliers in {listed[0].title}" if 0 < dock < len(others) else None
        order = _suppliers_by_product(sites, products, stated, was_moved)
    for name, _ in _among(tables, [process], (*_BY_NODE, *_BY_SITE)):
        wanted = order if name[1] in _BY_SITE else [dock, *(others[place] for place in order)]
        for side in (result.rows, result.columns) if name[1] in _MATRICES else (result.rows,):
            if len(side[name]) == len(wanted):
                side[name] = [side[name][place] for place in wanted]
    docks = [axis.labels[dock] for axis in nodes.labelled]
    candidates = [(name, *axis.taken(order).labels) for name, axis in zip([*docks, DOCK], sites.labelled)]
    result.names[process] = next((names for names in candidates if _are_node_names(names)), None)


def _suppliers_by_product(suppliers: Listing, products: Listing, stated: Stated, was_moved: str | None) -> list[int]:
    """The place of each product's supplier: by label, or by position where no label speaks against that."""
    pairs = [(ours, theirs) for ours in suppliers.labelled for theirs in products.labelled]
    are_in_order = stated.in_order or suppliers.is_stated
    doubt = None if are_in_order else products.doubt or suppliers.doubt or was_moved
    for ours, theirs in pairs:
        try:
            if (order := places(ours, theirs)) is not None:
                return order
        except InputError as mismatch:
            if stated.suppliers:
                raise
            shared = set(ours.keys) & set(theirs.keys)
            are_in_place = all(one == other or not {one, other} & shared for one, other in zip(ours.keys, theirs.keys))
            if not (are_in_place and (are_in_order or ours.counts_up)):
                doubt = str(mismatch).rpartition(": ")[0]
    if stated.suppliers:
        raise InputError(
            f"{suppliers.by_position[0].title} need the suppliers' labels, as the table that pairs them has"
        )
    if doubt:
        raise InputError(
            f"{doubt}, so nothing says who supplies which product. Label each supplier as its product, or add the "
            "table product_suppliers. In Python, give the suppliers' names in the products' order, after the dock's"
        )
    return list(range(suppliers.size or 0))


def _among(
    tables: dict[TableName, TableAxes], processes: list[str], keys: tuple[str, ...]
) -> Iterator[tuple[TableName, TableAxes]]:
    """Those of the processes' tables with these keys that are present, in this order."""
    for name in ((process, key) for process in processes for key in keys):
        if name in tables:
            yield name, tables[name]


def _squared(axes: TableAxes) -> TableAxes:
    """A matrix's sides. If only one has labels that say anything, both have the order of that one."""
    rows, columns = axes
    if rows.is_bare and columns.is_bare and columns.keys[:1] == ["v1"] != rows.keys[:1]:
        return TableAxes(Axis(rows.title, rows.size), Axis(columns.title, columns.size))  # as R's 1, 2 beside V1, V2
    if rows.size != columns.size or places(columns, rows) is not None:
        return axes
    labelled = columns if rows.is_bare and columns.labels else rows
    return TableAxes(labelled, labelled)


def _refuse_transposed(tables: dict[TableName, TableAxes]) -> None:
    """With as many sites as products, only the labels can show a transposed table."""
    processes = [name[0] for name in tables]
    by_product = [axes.rows for name, axes in tables.items() if name[0] == PRODUCTS]
    by_product += [axes.columns for _, axes in _among(tables, processes, _BY_SITE_AND_PRODUCT)]
    for name, (rows, columns) in _among(tables, processes, _BY_SITE_AND_PRODUCT):
        nodes = {key for _, axes in _among(tables, [name[0]], _BY_NODE) for key in axes.rows.keys}
        across, down = (
            set() if axis.numbers and axis.keys[0].isdigit() else set(axis.keys) for axis in (columns, rows)
        )
        sites_across = bool(across) and across <= nodes and not (columns.is_bare and columns.keys[0][0] in "vx")
        products_down = bool(down) and down != across and any(down == set(axis.keys) for axis in by_product)
        if (sites_across or products_down) and not (down and down <= nodes) and rows.size * columns.size > 1:
            axis = columns if sites_across else rows
            cause = "shows that the table is transposed: it needs a row a site, and a column a product"
            raise InputError(f"in {axis.title}, the label {shown(axis.labels[0])} {cause}")


def _latitude_first(columns: Axis, metric: str | None) -> list[int]:
    """The order of the two columns of coordinates, from which `metric` makes distances. Longitude is often first."""
    if len(columns.labels) != 2:
        return list(range(columns.size))
    words = [{re.sub("[0-9]+$", "", word) for word in words_of(label)} for label in columns.labels]
    kinds = [(bool(each & LATITUDE), bool(each & LONGITUDE)) for each in words]
    in_degrees = sorted(kinds) == [(False, True), (True, False)]
    headings = f"{columns.title} are {shown(columns.labels[0])} and {shown(columns.labels[1])}"
    if metric == GREAT_CIRCLE and not in_degrees and not columns.is_bare:
        raise InputError(f"{headings}: on a sphere, call them latitude and longitude")
    if metric == EUCLIDEAN and any(map(any, kinds)):
        raise InputError(f"{headings}, but the metric is {EUCLIDEAN}: write {GREAT_CIRCLE}, or call them x and y")
    is_reversed = kinds[0][1] if in_degrees else "y" in words[0] and "x" in words[1]
    return [1, 0] if is_reversed else [0, 1]


def _are_names(labels: Sequence[str]) -> bool:
    """Whether the labels say more than the positions do."""
    axis = Axis("", len(labels), labels)
    return all(labels) and not (axis.counts_up and _NO_NAMES.fullmatch(axis.keys[0]))


def _are_node_names(labels: tuple[str, ...]) -> bool:
    dock = key_of(labels[0])
    is_plain_dock = dock == DOCK or _NO_NAMES.fullmatch(dock)
    return all(labels) and (_are_names(labels[1:]) or not is_plain_dock)
