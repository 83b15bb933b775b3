"""A user's own limit on each route of a process, such as pallets, a vehicle's range or the number of stops."""

from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass, fields, replace
from typing import Any

from bnp_rcd.problem.validation import FieldError, amount, has_labels, shown, site_amounts, table, text

MAX_RESOURCES = 2
"""The most in one process. With time and load, they fill a label."""

NAMED_ARCS = ("distance", "time")
"""The matrices of its process that a resource's `arcs` may name."""


@dataclass(frozen=True, eq=False)
class Resource:
    """Each route uses `sites` at each visit and `arcs` on each arc, and may use at most `limit` in all.

    `sites` is one number, or one for each site. `arcs` is a matrix with the dock first, or "distance", or "time", which
    is without service. Either may be left out. A `Process` checks the values, and keeps them as read-only arrays.
    """

    name: str
    _: KW_ONLY
    limit: float
    sites: Any = None
    arcs: Any = None


def checked_resources(given: Any, sites: int) -> tuple[Resource, ...]:
    """The resources of a process with so many sites, each given as a `Resource` or as a dictionary of its fields."""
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
    return tuple(_checked(resource, sites) for resource in resources)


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


def _checked(resource: Resource, sites: int) -> Resource:
    place, at_sites, arcs = f"resources.{resource.name}", resource.sites, resource.arcs
    if has_labels(at_sites) or has_labels(arcs):
        raise FieldError(place, "is not matched by label: give it as a list or an array")
    if at_sites is not None:
        at_sites = site_amounts(f"{place}.sites", at_sites, sites)
    if isinstance(arcs, str):
        if arcs not in NAMED_ARCS:
            raise FieldError(f"{place}.arcs", f'must be a matrix, "distance" or "time", not {shown(arcs)}')
    elif arcs is not None and len(arcs := table(f"{place}.arcs", arcs, square=True)) != sites + 1:
        raise FieldError(f"{place}.arcs", f"has {len(arcs)} rows, but the process has {sites + 1} nodes, with the dock")
    return Resource(resource.name, limit=amount(f"{place}.limit", resource.limit), sites=at_sites, arcs=arcs)
