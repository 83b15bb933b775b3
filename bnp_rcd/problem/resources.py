"""A user's own limit on each route of a process, such as pallets, a vehicle's range or the number of stops."""

from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, fields, replace
from typing import Any

from bnp_rcd.problem.validation import FieldError, Floats, amount, shown, site_amounts, table, text

MAX_RESOURCES = 2
"""The most in one process. With time and load, they fill a label."""

NAMED_ARCS = ("distance", "time")
"""The matrices of its process that a resource's `arcs` may name."""

SITE_KEYS, ARC_KEYS = (tuple(f"resources[{i}].{part}" for i in range(MAX_RESOURCES)) for part in ("sites", "arcs"))
"""What each resource's two tables are called while they are matched by label with the others."""


@dataclass(frozen=True, eq=False)
class Resource:
    """Each route uses `sites` at each visit and `arcs` on each arc, and may use at most `limit` in all.

    `sites` is one number, or one for each site. `arcs` is a matrix with the dock first, or "distance", or "time", which
    is without service. Either may be left out. A `Process` checks the values, and keeps them as read-only arrays.
    A series or a data frame is matched by label.
    """

    name: str
    _: KW_ONLY
    limit: float
    sites: Any = None
    arcs: Any = None


def checked_resources(given: Any, nodes: Sequence[str]) -> tuple[Resource, ...]:
    """The resources of a process whose nodes have these labels."""
    return tuple(_checked(resource, nodes) for resource in listed_resources(given))


def listed_resources(given: Any) -> tuple[Resource, ...]:
    """The resources, each given as a `Resource` or as a dictionary of its fields, with their values yet unchecked."""
    if given is None:
        return ()
    if not isinstance(given, list | tuple):
        raise FieldError("resources", f"needs a list of resources, not {shown(given)}")
    resources = tuple(map(_named, given))
    names = [resource.name for resource in resources]
    if len(names) > MAX_RESOURCES:
        raise FieldError("resources", f"{shown(names[MAX_RESOURCES])} is one too many: a process takes {MAX_RESOURCES}")
    if len(set(names)) < len(names):
        raise FieldError("resources", f"two have the name {shown(names[0])}")
    return resources


def _named(given: Any) -> Resource:
    if isinstance(given, Mapping):
        keys = [field.name for field in fields(Resource)]
        for key in (key for key in given if key not in keys):
            raise FieldError("resources", f"unknown key {shown(key)}: it must be one of {', '.join(keys)}")
        for key in (key for key in ("name", "limit") if key not in given):
            raise FieldError("resources", f"the key {key!r} is missing")
        given = Resource(**given)
    if not isinstance(given, Resource):
        raise FieldError("resources", f"each needs a name and a limit, and {shown(given)} is no such resource")
    if not (name := text("resources.name", given.name)).strip():
        raise FieldError("resources.name", "is empty")
    return replace(given, name=name)


def _checked(resource: Resource, nodes: Sequence[str]) -> Resource:
    place, at_sites, arcs = f"resources.{resource.name}", resource.sites, resource.arcs
    if at_sites is not None:
        at_sites = site_amounts(f"{place}.sites", at_sites, nodes[1:])
    if isinstance(arcs, str):
        if arcs not in NAMED_ARCS:
            raise FieldError(f"{place}.arcs", f'must be a matrix, "distance" or "time", not {shown(arcs)}')
    elif arcs is not None:
        arcs = _checked_arcs(f"{place}.arcs", arcs, nodes)
    return Resource(resource.name, limit=amount(f"{place}.limit", resource.limit), sites=at_sites, arcs=arcs)


def _checked_arcs(field: str, rows: Any, nodes: Sequence[str]) -> Floats:
    try:
        arcs = table(field, rows, square=True)
    except FieldError as error:
        if error.row is None or error.column is None or max(error.row, error.column) >= len(nodes):
            raise
        cause = f"from {nodes[error.row]} to {nodes[error.column]}: {error.cause}"
        raise FieldError(field, cause, error.row, error.column) from None
    if len(arcs) != len(nodes):
        raise FieldError(field, f"has {len(arcs)} rows, but the process has {len(nodes)} nodes, with the dock")
    return arcs
