"""Hashes by which a checkpoint or a result knows its instance. Names and diagonals change no plan, and are left out."""

import hashlib
import json

import numpy as np

from bnp_rcd.formats.instance_json import as_data
from bnp_rcd.problem.instance import Instance


def tables_digest(instance: Instance) -> str:
    """A hash of the instance's tables, and of each rule that it has beyond the basic problem."""
    digest = hashlib.sha256((instance.defect_rate + 0.0).astype("<f8").tobytes())
    for name, process in instance.processes.items():
        loops = np.eye(process.sites + 1, dtype=bool)
        digest.update(f"{name} {process.sites} {process.visit_all}".encode())
        for table in (process.distance[~loops], process.duration[~loops], process.demand, process.return_rate):
            digest.update((table + 0.0).astype("<f8").tobytes())
        if process.time_windows is not None or process.resources:  # these tell the service from the driving
            digest.update(process.service.astype("<f8").tobytes())
    if rules := instance.further_rules:
        digest.update(json.dumps(as_data(rules), sort_keys=True).encode())
    return digest.hexdigest()


def data_digest(instance: Instance) -> str:
    """A hash of its tables and its costs: of all but the limits, which a result records as they are."""
    costs = np.array([instance.distance_cost, instance.vehicle_cost], "<f8") + 0.0
    return hashlib.sha256(tables_digest(instance).encode() + costs.tobytes()).hexdigest()


def json_digest(data: object) -> str:
    """A hash of JSON data that does not depend on the order of its keys."""
    return hashlib.sha256(json.dumps(data, sort_keys=True).encode()).hexdigest()
