"""A VRPLIB file as an instance of customers alone, who must all be visited."""

from collections import Counter
from typing import Any

import numpy as np

from bnp_rcd.formats.labels.axes import DOCK, key_of
from bnp_rcd.formats.labels.matrices import has_zero_half
from bnp_rcd.formats.vrplib.distances import KINDS, cut_listed, cut_to_tenths, matrix_of, refuse_ruin
from bnp_rcd.formats.vrplib.parts import VrplibParts, split
from bnp_rcd.formats.vrplib.solomon import is_solomon
from bnp_rcd.problem.clock import written
from bnp_rcd.problem.errors import InputError
from bnp_rcd.problem.instance import Floats, Instance, Process
from bnp_rcd.problem.resources import Resource
from bnp_rcd.problem.validation import MAX_NUMBER, FieldError, amount, shown, table, whole

_TRIANGLES = {  # one triangle by columns is the other by rows
    **dict.fromkeys(("LOWER_ROW", "UPPER_COL"), (np.tril_indices, -1)),
    **dict.fromkeys(("UPPER_ROW", "LOWER_COL"), (np.triu_indices, 1)),
    **dict.fromkeys(("LOWER_DIAG_ROW", "UPPER_DIAG_COL"), (np.tril_indices, 0)),
    **dict.fromkeys(("UPPER_DIAG_ROW", "LOWER_DIAG_COL"), (np.triu_indices, 0)),
}


def instance_from_vrplib(text: str, rounding: str | None, default_name: str) -> Instance:
    """Build an instance from the text of a VRPLIB or a Solomon file. It takes `default_name` if that has no name.

    The depot is the dock. Each other node is a customer who returns its whole demand of a single product, in the order
    that `_ids` gives. DISTANCE or VEHICLES_MAX_DURATION is the horizon. An arc's time is its distance plus the
    service time at its head. With time windows, the service stays apart, since a vehicle may wait before it.

    With `rounding="none"`, distances from coordinates are not rounded, and with "dimacs" all are cut to one decimal.
    With None, those of a Solomon file are not rounded, and in another, rounding that ruins them is refused.
    """
    parts = split(text)
    rounding = rounding or ("none" if is_solomon(text) else None)
    values = parts.values
    ids = _ids(values)
    depot = _depot(parts, ids)
    order = [depot, *(i for i in range(len(ids)) if i != depot)]
    if others := [node for node, name in parts.names.items() if key_of(name) == DOCK and node != ids[depot]]:
        raise InputError(f"node {shown(others[0])} is called the depot, but DEPOT_SECTION does not name it")
    demand = _amounts(values, "demand", ids)[order]
    if demand[0]:
        raise InputError(f"DEMAND_SECTION: the depot, node {ids[depot]}, has a demand of {shown(demand[0])}")
    if "service_time_nodes" not in values:
        service = np.full(len(ids), amount("SERVICE_TIME", values.get("service_time", 0)))
    elif "service_time" in values:
        raise InputError("SERVICE_TIME and SERVICE_TIME_SECTION are both given")
    elif (service := _amounts(values, "service_time", ids)[order])[0]:
        raise InputError(f"SERVICE_TIME_SECTION: a service time at the depot, node {ids[depot]}, is not supported")
    service[0] = 0
    distance = _distances(parts, ids, rounding)[np.ix_(order, order)]
    names = tuple(parts.names[ids[i]] for i in order) if parts.names else None
    amounts = demand[1:, None], np.ones((len(ids) - 1, 1))
    horizon = _horizon(values)
    further: dict[str, Any] = {"visit_all": True, "names": names, "resources": _resources(values)}
    if "time_window_nodes" in values or values.get("type", "").endswith("TW"):
        windows, horizon = _windows(values, ids, order, horizon)
        customers = Process(distance, distance, *amounts, service_time=service[1:], time_windows=windows, **further)
    else:
        customers = Process(distance, distance + service, *amounts, _service_in_time=service, **further)
    is_as_written = values["edge_weight_type"] in ("EXPLICIT", "EXACT_2D") and rounding != "dimacs"
    return Instance(
        name=values["name"] or default_name,
        customers=customers,
        defect_rate=np.zeros(1),
        capacity=amount("CAPACITY", _required(values, "capacity")),
        vehicles=whole("VEHICLES", values["vehicles"]) if "vehicles" in values else None,
        horizon=horizon,
        rounding=None if is_as_written else rounding or "nearest",
    )


def _windows(values: dict[str, Any], ids: list[int], order: list[int], longest: float | None) -> tuple[Floats, float]:
    """The sites' windows and the horizon, which is the depot's closing time. The clock starts when the depot opens."""
    times = _by_node(values, "time_window", ids)[order]
    start = times[0, 0]
    for i, (opens, closes) in zip(order, times):
        place = f"the time window of node {ids[i]}"
        if amount(place, closes) < amount(place, opens):
            raise InputError(f"{place} closes at {shown(closes)}, before it opens at {shown(opens)}")
        if closes < start:
            raise InputError(f"{place} closes at {shown(closes)}, before the depot opens at {shown(start)}")
    times = np.array([[max(float(written(time) - written(start)), 0.0) for time in pair] for pair in times])
    if longest is not None and longest < times[0, 1]:
        raise InputError(
            "beside time windows, DISTANCE or VEHICLES_MAX_DURATION would let a vehicle leave late, which is not "
            "supported: all leave when the depot opens. Close the depot earlier, or write VEHICLES_MAX_DISTANCE"
        )
    return times[1:], times[0, 1]


def _resources(values: dict[str, Any]) -> tuple[Resource, ...]:
    """The limit on a route's distance, if there is one."""
    if (limit := values.get("vehicles_max_distance")) is None:
        return ()
    return (Resource("distance", arcs="distance", limit=amount("VEHICLES_MAX_DISTANCE", limit)),)


def _horizon(values: dict[str, Any]) -> float | None:
    """The limit on a route's duration, which has two keywords."""
    limits = {key.upper(): values[key] for key in ("distance", "vehicles_max_duration") if key in values}
    if len(set(limits.values())) > 1:
        raise InputError("DISTANCE and VEHICLES_MAX_DURATION differ, and two limits on a route are not supported")
    for key, limit in limits.items():
        if limit == 0:
            raise InputError(f"{key}: 0 is ambiguous: for no limit, leave the line out")
        return amount(key, limit)
    return None


def _required(values: dict[str, Any], key: str) -> Any:
    """The value of a keyword or a section that the file must have."""
    if key not in values:
        raise InputError(f"{key.upper().replace('_NODES', '_SECTION')} is missing")
    return values[key]


def _ids(values: dict[str, Any]) -> list[int]:
    """The nodes in the order of a matrix's rows: by id, as in TSPLIB, or as they are listed if the ids have gaps."""
    size = whole("DIMENSION", _required(values, "dimension"))
    _required(values, "demand_nodes")
    listed = {}
    for name in ("node_coord", "demand", "service_time", "time_window"):
        if (rows := values.get(f"{name}_nodes")) is not None:
            section = f"{name.upper()}_SECTION"
            listed[section] = [whole(f"{section}, an id", node) for node in rows[:, 0]]
            node, times = Counter(listed[section]).most_common(1)[0]
            if times > 1:
                raise InputError(f"{section}: node {node} is repeated")
            if len(rows) != size:
                raise InputError(f"{section} has {len(rows)} nodes, but DIMENSION is {size}")
    first, ids = next(iter(listed.items()))
    for section, others in listed.items():
        if strangers := set(others) - set(ids):
            raise InputError(f"{section}: node {min(strangers)} is not in {first}")
    return sorted(ids) if max(ids) - min(ids) == size - 1 else ids


def _by_node(values: dict[str, Any], name: str, ids: list[int]) -> Floats:
    """A section's numbers without the ids, with a row for each node in the order of `ids`."""
    rows = {int(row[0]): row[1:] for row in _required(values, f"{name}_nodes")}
    return np.array([rows[node] for node in ids], dtype=np.float64)


def _amounts(values: dict[str, Any], name: str, ids: list[int]) -> Floats:
    """A section's one number for each node, in the order of `ids`. None may be negative."""
    column = _by_node(values, name, ids)[:, 0]
    return np.array([amount(f"{name.upper()}_SECTION, node {node}", value) for node, value in zip(ids, column)])


def _depot(parts: VrplibParts, ids: list[int]) -> int:
    """The depot's position in `ids`. Without a DEPOT_SECTION, it is the first node."""
    depots = [node for node in parts.streams.get("depot_section", ids[:1]) if node != -1]
    if len(depots) > 1:
        raise InputError("DEPOT_SECTION lists several depots, which this solver does not model")
    if not depots or depots[0] not in ids:
        raise InputError(f"DEPOT_SECTION needs the id of a node, and has {shown(depots[0]) if depots else 'none'}")
    return ids.index(int(depots[0]))


def _distances(parts: VrplibParts, ids: list[int], rounding: str | None) -> Floats:
    """The distance matrix in the order of `ids`, as the file lists it or from the coordinates."""
    kind = _required(parts.values, "edge_weight_type")
    if kind == "EXPLICIT":
        matrix = _explicit(parts, len(ids))
        matrix = cut_listed(matrix) if rounding == "dimacs" else matrix
    elif kind not in KINDS:
        raise InputError(f"EDGE_WEIGHT_TYPE {shown(kind)} is not supported: use EXPLICIT, {', '.join(KINDS)}")
    elif "edge_weight_section" in parts.streams:
        raise InputError(f"there is an EDGE_WEIGHT_SECTION, but EDGE_WEIGHT_TYPE is {kind}, not EXPLICIT")
    else:  # from differences: the library expands the squares, which loses digits far from the origin
        coordinates = _by_node(parts.values, "node_coord", ids)
        if abs(coordinates).max() > MAX_NUMBER:
            raise InputError(f"NODE_COORD_SECTION: a coordinate is above the limit of {MAX_NUMBER:g}")
        is_cut = rounding == "dimacs"
        matrix = cut_to_tenths(kind, coordinates) if is_cut else matrix_of(kind, coordinates, rounding != "none")
        if rounding is None:
            refuse_ruin(kind, coordinates, matrix)
    try:
        return table("distance", matrix, square=True)
    except FieldError as error:
        section = "EDGE_WEIGHT_SECTION" if kind == "EXPLICIT" else "the distances from NODE_COORD_SECTION"
        raise FieldError(section, error.cause, error.row, error.column) from None


def _explicit(parts: VrplibParts, size: int) -> Floats:
    """The matrix of an EDGE_WEIGHT_SECTION. A triangle is mirrored, and a full matrix is taken as it is."""
    layout = _required(parts.values, "edge_weight_format")
    numbers = _required(parts.streams, "edge_weight_section")
    if layout == "FULL_MATRIX":
        rows, columns = np.indices((size, size)).reshape(2, -1)
    elif layout in _TRIANGLES:
        indices, offset = _TRIANGLES[layout]
        rows, columns = indices(size, offset)
    else:
        raise InputError(f"EDGE_WEIGHT_FORMAT {shown(layout)} is not supported")
    if len(numbers) != len(rows):
        raise InputError(f"EDGE_WEIGHT_SECTION has {len(numbers)} numbers, but {layout} needs {len(rows)}")
    matrix = np.zeros((size, size))
    matrix[columns, rows] = numbers
    matrix[rows, columns] = numbers
    if "DIAG" in layout and len(set(matrix.diagonal())) > 1 and (np.array(numbers) == 0).sum() >= size:
        raise InputError(f"EDGE_WEIGHT_SECTION: its zeros are not on the diagonal of {layout}: is it the other half?")
    if has_zero_half(matrix):
        raise InputError(
            "EDGE_WEIGHT_SECTION: one half of the matrix is all 0. If it is symmetric, list the other half alone, as "
            "UPPER_ROW or LOWER_ROW. If the zeros are meant, write the instance as JSON"
        )
    return matrix
