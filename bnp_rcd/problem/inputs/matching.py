"""Puts the rows and columns of an instance's tables in one order, by their labels.

The nodes follow a process's first labelled table, with the dock moved to the front. The products follow the defect
rates, and so do the suppliers if they are labelled as their products are. What has no labels, or labels that nothing
else shares, is matched by position.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

from bnp_rcd.problem.errors import InputError
from bnp_rcd.problem.inputs.docks import NodeLabels, find_docks
from bnp_rcd.problem.inputs.labels import DOCK, Axis, LabelMismatch, key_of, places
from bnp_rcd.problem.inputs.metrics import EUCLIDEAN, GREAT_CIRCLE
from bnp_rcd.problem.validation import shown

PRODUCTS = "products"
"""Stands in place of a process for the tables that have a row a product: "names" and "defect_rate"."""

LISTS = ("names", "service_time", "defect_rate")
"""The tables that have one row or one column."""

_SUPPLIERS = "suppliers"
_MATRICES = ("distance", "time")
_BY_NODE = ("names", *_MATRICES, "coordinates")
_BY_SITE_AND_PRODUCT = ("demand", "return_rate")
_BY_SITE = (*_BY_SITE_AND_PRODUCT, "service_time")

_NO_NAMES = re.compile(r"(customer|outlet|supplier|product|v|x|) ?[0-9]+")
"""The labels of our templates, and those that R and pandas give. In their own order, they name nothing."""
_HEADINGS = re.compile(r"x|value|.*(demand|rate|quantity|amount).*")
"""What may stand above the only column of a table without being a product's name."""
_LATITUDE, _LONGITUDE = re.compile("lat|breite"), re.compile("lon|lng|länge")
_X, _Y = (re.compile(f"^{letter}|{letter}$|[^a-z]{letter}[^a-z]") for letter in "xy")

TableName = tuple[str, str]
"""A process, or `PRODUCTS`, and the key of one of its tables."""


class TableAxes(NamedTuple):
    """The two sides of a table. A list has its entries in the rows."""

    rows: Axis
    columns: Axis


@dataclass
class TableOrder:
    """For each table, the places from which to take its rows and its columns. `names` is by process, or `PRODUCTS`."""

    rows: dict[TableName, list[int]] = field(default_factory=dict)
    columns: dict[TableName, list[int]] = field(default_factory=dict)
    names: dict[str, tuple[str, ...] | None] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)


def axes_of(title: str, shape: tuple[int, int], rows: list[str], columns: list[str]) -> TableAxes:
    """The sides of a table of this shape. A list of labels is empty for a side that has none."""
    return TableAxes(
        Axis(f"the rows of {title}", shape[0], tuple(rows)), Axis(f"the columns of {title}", shape[1], tuple(columns))
    )


def match(tables: dict[TableName, TableAxes], metric: str | None, *, forgive_spelling: bool) -> TableOrder:
    """The order of every table. A label that one table has and another lacks is an InputError that names it.

    With `forgive_spelling` it is a warning, as long as all the other labels are in the same places. A side whose size
    does not fit is left in its order, for the instance to refuse.
    """
    tables = {name: _squared(axes) if name[1] in _MATRICES else axes for name, axes in tables.items()}
    _refuse_transposed(tables)
    result = TableOrder()
    processes = [process for process in dict.fromkeys(name[0] for name in tables) if process != PRODUCTS]
    products = _Listing(result.warnings, forgive_spelling)
    for key in ("names", "defect_rate"):
        if (PRODUCTS, key) in tables:
            result.rows[PRODUCTS, key] = products.add(tables[PRODUCTS, key].rows)
    for name, axes in _among(tables, processes, _BY_SITE_AND_PRODUCT):
        result.columns[name] = products.add(axes.columns)
    result.names[PRODUCTS] = _product_names(products)

    nodes, evidence = {}, {}
    for process in processes:
        nodes[process] = listing = _Listing(result.warnings, forgive_spelling)
        for name, axes in _among(tables, [process], _BY_NODE):
            result.rows[name] = listing.add(axes.rows)
            if name[1] in _MATRICES:
                result.columns[name] = listing.add(axes.columns)
            elif name[1] == "coordinates":
                result.columns[name] = _latitude_first(axes.columns, metric, result.warnings)
        sites = [axes.rows for _, axes in _among(tables, [process], _BY_SITE)]
        named_products = [axis for axis in products.references if process == _SUPPLIERS and not axis.is_index]
        evidence[process] = NodeLabels(listing.references, sites + named_products)

    for process, dock in find_docks(evidence).items():
        if dock.doubt and (dock.place or (process, "names") not in tables):
            result.warnings.append(dock.doubt)
        _order_process(process, tables, nodes[process], dock.place, products, result)
    products.warn_of_positions()
    for name, axes in tables.items():
        result.columns.setdefault(name, list(range(axes.columns.size)))
    return result


class _Listing:
    """One list of things, such as a process's nodes, and the axes that list them. The first axis gives their order."""

    def __init__(self, warnings: list[str], forgive_spelling: bool) -> None:
        self.warnings, self.forgive_spelling = warnings, forgive_spelling
        self.size: int | None = None
        self.references: list[Axis] = []  # the first axis with each different set of labels
        self.by_position: list[Axis] = []
        self.reordered: list[Axis] = []
        self.matched = 0  # how many axes were matched by their labels

    def add(self, axis: Axis, loosely: bool = False) -> list[int]:
        """Where each thing is in this axis. `loosely` gives no warning if few of its labels are shared, or none."""
        unchanged = list(range(axis.size))
        self.size = axis.size if self.size is None else self.size
        for reference in self.references:
            try:
                order = places(axis, reference)
            except LabelMismatch as mismatch:
                if not (mismatch.in_place and (self.forgive_spelling or loosely)):
                    raise InputError(str(mismatch)) from None
                if not loosely:
                    self.warnings.append(f"{mismatch}. They are taken for the same, since they are in the same place")
                order = unchanged
            if order is not None:
                if order != unchanged and sorted(axis.cores) != sorted(reference.cores):
                    self.warnings.append(f"{axis.title} are put in the order of {reference.title} by their numbers")
                self.matched += 1
                self.reordered += [axis] * (order != unchanged)
                return order
        named = [each for each in (*self.references[:1], axis) if each.labels and each.numbers is None]
        if len(named) == 2 and axis.size == self.size > 1 and not loosely:
            self.warnings.append(f"{axis.title} share no label with {named[0].title}, and are matched by position")
        if self.references or not axis.labels:
            self.by_position.append(axis)
        if axis.labels and axis.size == self.size:
            self.references.append(axis)
        return unchanged

    def warn_of_positions(self) -> None:
        """Where the tables differ in their order, that of a table without matching labels is a guess."""
        if self.reordered and self.by_position:
            self.warnings.append(
                f"{self.reordered[0].title} are in another order than {self.references[0].title}. The latter order is "
                f"taken for {self.by_position[0].title}, which have no labels to match"
            )


def _order_process(
    process: str, tables: dict[TableName, TableAxes], nodes: _Listing, dock: int, products: _Listing, result: TableOrder
) -> None:
    """Move the dock to the front of a process's tables, put suppliers in their products' order, and match the sites."""
    order = [place for place in range(nodes.size or 0) if place != dock]
    sites = _Listing(result.warnings, nodes.forgive_spelling)
    if process == _SUPPLIERS and products.size == len(order):
        named = [axis for axis in nodes.references if not axis.counts_up]
        suppliers = named[0].taken(order) if named else Axis("the suppliers", len(order))
        order = [order[place] for place in products.add(suppliers, loosely=True)]
        # A program that sorts labels, or moves the dock, may not have kept the suppliers in their products' order.
        was_sorted = bool(named) and named[0].keys == sorted(named[0].keys) and not suppliers.numbers
        if (
            suppliers in products.by_position
            and len(order) > 1
            and (nodes.reordered or was_sorted or 0 < dock < len(order))
        ):
            first = f", so {shown(suppliers.labels[0])} supplies the first" if suppliers.labels else ""
            result.warnings.append(
                f"the suppliers are not labelled as their products, and are matched by position{first}"
            )
    sites.size, sites.references = len(order), [axis.taken(order) for axis in nodes.references]
    for name, axes in _among(tables, [process], _BY_SITE):
        _refuse_a_row_for_the_dock(axes.rows, nodes, dock)
        result.rows[name] = sites.add(axes.rows)
        if axes.rows in sites.by_position and process == _SUPPLIERS and axes.rows.size == len(order):
            result.rows[name] = [place - (place > dock) for place in order]  # as the suppliers were listed

    for name, _ in _among(tables, [process], _BY_NODE):
        for side in (result.rows, result.columns) if name[1] in _MATRICES else (result.rows,):
            if len(side[name]) == nodes.size:
                side[name] = [side[name][place] for place in (dock, *order)]
    if dock and not nodes.reordered and nodes.by_position:
        result.warnings.append(
            f"the dock is not first in {nodes.references[0].title}. The same order is taken for "
            f"{nodes.by_position[0].title}, which have no labels to match"
        )
    nodes.warn_of_positions()
    if nodes.references:
        sites.reordered += nodes.reordered
    else:
        sites.by_position += nodes.by_position
    sites.warn_of_positions()
    candidates = [(axis.labels[dock], *axis.taken(order).labels) for axis in nodes.references]
    candidates += [("dock", *axis.labels) for axis in sites.references[len(candidates) :]]
    result.names[process] = next((names for names in candidates if _are_node_names(names)), None)


def _among(
    tables: dict[TableName, TableAxes], processes: list[str], keys: tuple[str, ...]
) -> Iterator[tuple[TableName, TableAxes]]:
    """Those of the processes' tables with these keys that are present, in this order."""
    for name in ((process, key) for process in processes for key in keys):
        if name in tables:
            yield name, tables[name]


def _squared(axes: TableAxes) -> TableAxes:
    """A matrix's sides. If only one has telling labels, or the two share none, both have the order of that one."""
    rows, columns = axes
    if rows.size != columns.size:
        return axes
    try:
        if places(columns, rows) is not None:
            return axes
    except LabelMismatch as mismatch:
        if not (mismatch.in_place and (rows.counts_up or columns.counts_up)):
            return axes
    if columns.labels and (not rows.labels or rows.counts_up):
        return TableAxes(columns, columns)
    return TableAxes(rows, rows)


def _refuse_transposed(tables: dict[TableName, TableAxes]) -> None:
    """With as many sites as products, only the labels can show a transposed table."""
    processes = [name[0] for name in tables]
    by_product = [axes.rows for name, axes in tables.items() if name[0] == PRODUCTS]
    by_product += [axes.columns for _, axes in _among(tables, processes, _BY_SITE_AND_PRODUCT)]
    for name, (rows, columns) in _among(tables, processes, _BY_SITE_AND_PRODUCT):
        nodes = {key for _, axes in _among(tables, [name[0]], _BY_NODE) for key in axes.rows.keys}
        across, down = (set() if axis.is_index else set(axis.keys) for axis in (columns, rows))
        sites_across = bool(across) and across <= nodes
        products_down = bool(down) and down != across and any(down == set(axis.keys) for axis in by_product)
        if (sites_across or products_down) and not (down and down <= nodes) and rows.size * columns.size > 1:
            axis = columns if sites_across else rows
            cause = "shows that the table is transposed: it needs a row a site, and a column a product"
            raise InputError(f"in {axis.title}, the label {shown(axis.labels[0])} {cause}")


def _refuse_a_row_for_the_dock(rows: Axis, nodes: _Listing, dock: int) -> None:
    for reference in nodes.references:
        if rows.size == nodes.size and not rows.is_index and reference.keys[dock] in rows.keys:
            label = shown(reference.labels[dock])
            raise InputError(f"{rows.title} have one for the dock, {label}, but are for the sites alone")


def _latitude_first(columns: Axis, metric: str | None, warnings: list[str]) -> list[int]:
    """The order of the two columns of coordinates. Many programs write the longitude first."""
    if len(columns.keys) != 2:
        return list(range(columns.size))
    first, second = columns.keys
    in_degrees = any(word.search(key) for word in (_LATITUDE, _LONGITUDE) for key in columns.keys)
    if (
        metric == GREAT_CIRCLE
        and not in_degrees
        and any(_X.search(x) and _Y.search(y) for x, y in (columns.keys, columns.keys[::-1]))
    ):
        raise InputError(f"{columns.title} are x and y: on a sphere, call them latitude and longitude")
    if metric == EUCLIDEAN and in_degrees:
        warnings.append(f"{columns.title} are degrees, but the metric is {EUCLIDEAN}: {GREAT_CIRCLE} gives km")
    return [1, 0] if _LONGITUDE.search(first) or _LATITUDE.search(second) else [0, 1]


def _are_names(labels: tuple[str, ...]) -> bool:
    """Whether the labels say more than the positions do."""
    axis = Axis("", len(labels), labels)
    in_order = axis.numbers is not None and axis.numbers == sorted(axis.numbers)
    return all(labels) and not (in_order and _NO_NAMES.fullmatch(axis.keys[0]))


def _are_node_names(labels: tuple[str, ...]) -> bool:
    dock = key_of(labels[0])
    is_plain_dock = dock == DOCK or _NO_NAMES.fullmatch(dock)
    return all(labels) and (_are_names(labels[1:]) or not is_plain_dock)


def _product_names(products: _Listing) -> tuple[str, ...] | None:
    for axis in products.references:
        is_heading = axis.size == 1 and (not products.matched or _HEADINGS.fullmatch(axis.keys[0]))
        if _are_names(axis.labels) and not is_heading:
            return axis.labels
    return None
