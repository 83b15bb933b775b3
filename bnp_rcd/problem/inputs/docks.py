"""Finds the dock among a process's labelled nodes. It is the first, unless the labels show otherwise."""

import re
from collections import Counter
from typing import NamedTuple

from bnp_rcd.problem.inputs.labels import Axis
from bnp_rcd.problem.validation import shown

DOCK_WORDS = re.compile(r"(cross[- _]?)?dock|d[eé]p[oô]t")
_ADVICE = "If it is not, label the dock 'dock'"


class NodeLabels(NamedTuple):
    """What a process's labels can tell of its dock."""

    nodes: list[Axis]  # each different set of labels that its nodes have, all in one order
    sites: list[Axis]  # axes that list its sites, and so all nodes but the dock


class Dock(NamedTuple):
    """The dock's place among a process's nodes, and a warning if that is a guess."""

    place: int
    doubt: str | None = None


def find_docks(processes: dict[str, NodeLabels]) -> dict[str, Dock]:
    """The dock of each process, by the first of these that applies:

    1. the one node that a list of the sites lacks;
    2. the one node that is labelled as a dock;
    3. the node that has the label of another process's dock;
    4. the one node that every process has, or whose label has the word dock in it;
    5. the first node.
    """
    certain = {name: _certain(labels) for name, labels in processes.items()}
    known = {
        axis.keys[place] for name, place in certain.items() if place is not None for axis in _named(processes[name])
    }
    listed = [{key for axis in _named(labels) for key in axis.keys} for labels in processes.values() if _named(labels)]
    everywhere = set.intersection(*listed) if len(listed) > 1 else set()
    return {
        name: _likely(processes[name], known, everywhere) if place is None else Dock(place)
        for name, place in certain.items()
    }


def _named(labels: NodeLabels) -> list[Axis]:
    """The labels of the nodes that are more than an index."""
    return [axis for axis in labels.nodes if axis.labels and not axis.is_index]


def _certain(labels: NodeLabels) -> int | None:
    for nodes in labels.nodes:
        for sites in labels.sites:
            if (place := _left_out(nodes, sites)) is not None:
                return place
    for nodes in labels.nodes:
        if len(docks := [place for place, key in enumerate(nodes.keys) if DOCK_WORDS.fullmatch(key)]) == 1:
            return docks[0]
    return None


def _left_out(nodes: Axis, sites: Axis) -> int | None:
    """The place of the one node that is not among the sites, or None."""
    missing = list((Counter(nodes.keys) - Counter(sites.keys)).elements())
    if len(missing) != 1 or not sites.labels or sites.size != nodes.size - 1:
        return None
    place = nodes.keys.index(missing[0])
    # Nodes 0 to n beside rows 0 to n - 1 are two indices, and do not make node n the dock.
    if nodes.is_index and sites.is_index and place and nodes.numbers and nodes.numbers[place] != min(nodes.numbers):
        return None
    return place


def _likely(labels: NodeLabels, known: set[str], everywhere: set[str]) -> Dock:
    """The dock of a process whose own labels do not settle it."""
    for nodes in _named(labels):
        if found := [place for place, key in enumerate(nodes.keys) if key in known]:
            return Dock(found[0])
        shared = [place for place, key in enumerate(nodes.keys) if key in everywhere]
        worded = [place for place, key in enumerate(nodes.keys) if DOCK_WORDS.search(key)]
        for found, why in ((shared, "every process has it"), (worded, "its label suggests it")):
            if 0 in found:
                return Dock(0)
            if len(found) == 1:
                return _guess(nodes, found[0], why)
    for nodes in labels.nodes:
        if nodes.labels and not (nodes.numbers and nodes.numbers[0] == min(nodes.numbers)):
            return _guess(nodes, 0, "it comes first")
    return Dock(0)


def _guess(nodes: Axis, place: int, why: str) -> Dock:
    return Dock(place, f"in {nodes.title}, {shown(nodes.labels[place])} is taken for the dock, since {why}. {_ADVICE}")
