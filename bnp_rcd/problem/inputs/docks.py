"""Finds the dock among a process's labelled nodes. It is the first, unless the labels show otherwise."""

import re
from collections import Counter
from typing import NamedTuple

from bnp_rcd.problem.inputs.labels import DOCK, Axis
from bnp_rcd.problem.validation import shown

_SUGGESTIVE = re.compile(r"(dock|d[eé]p[oô]t|cross[- _]?dock|warehouse|hub|dc)(?![a-z])")
"""The start of a label such as "Depot Tours", which is likely the dock's. "Home Depot" is not."""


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
    4. the one node that every process has, or whose label starts with a word for a dock;
    5. number 0 of a numbering, or else the first node.
    """
    certain = {name: _by_own_labels(labels) for name, labels in processes.items()}
    known = {axis.keys[dock.place] for name, dock in certain.items() if dock for axis in _telling(processes[name])}
    named = ([axis for axis in _telling(labels) if not axis.is_index] for labels in processes.values())
    listed = [{key for axis in axes for key in axis.keys} for axes in named if axes]
    everywhere = set.intersection(*listed) if len(listed) > 1 else set()
    return {name: dock or _likely(processes[name], known, everywhere) for name, dock in certain.items()}


def _telling(labels: NodeLabels) -> list[Axis]:
    """The labels of the nodes that say more than their positions."""
    return [axis for axis in labels.nodes if axis.labels and not axis.counts_up]


def _by_own_labels(labels: NodeLabels) -> Dock | None:
    for nodes in labels.nodes:
        for sites in labels.sites:
            if (dock := _left_out(nodes, sites)) is not None:
                return dock
    for nodes in labels.nodes:
        if nodes.keys.count(DOCK) == 1:
            return Dock(nodes.keys.index(DOCK))
    return None


def _left_out(nodes: Axis, sites: Axis) -> Dock | None:
    """The one node that is not among the sites, or None. An index that a program gave may mislead here."""
    missing = list((Counter(nodes.keys) - Counter(sites.keys)).elements())
    if len(missing) != 1 or not sites.labels or sites.size != nodes.size - 1:
        return None
    place = nodes.keys.index(missing[0])
    if not place or not nodes.is_index or not nodes.numbers or nodes.numbers[place] == min(nodes.numbers):
        return Dock(place)
    if not sites.is_index:
        return _guess(nodes, place, f"{sites.title} lack it")
    if nodes.counts_up and nodes.numbers[0] == 1:  # R's two indices, or else sites 1 to n and a dock n + 1
        return _guess(nodes, 0, "it comes first")
    return None  # nodes 0 to n beside rows 0 to n - 1 are pandas' two indices, and do not make node n the dock


def _likely(labels: NodeLabels, known: set[str], everywhere: set[str]) -> Dock:
    """The dock of a process whose own labels do not settle it."""
    for nodes in _telling(labels):
        if found := [place for place, key in enumerate(nodes.keys) if key in known]:
            return Dock(found[0])
        shared = [place for place, key in enumerate(nodes.keys) if key in everywhere]
        worded = [place for place, key in enumerate(nodes.keys) if _SUGGESTIVE.match(key)]
        for found, why in ((shared, "every process has it"), (worded, "its label suggests it")):
            if 0 in found:
                return Dock(0)
            if len(found) == 1:
                return _guess(nodes, found[0], why)
    for nodes in labels.nodes:
        if nodes.labels and not (nodes.numbers and nodes.numbers[0] == min(nodes.numbers)):
            if nodes.numbers and 0 in nodes.numbers:
                return _guess(nodes, nodes.numbers.index(0), "it is number 0")
            return _guess(nodes, 0, "it comes first")
    return Dock(0)


def _guess(nodes: Axis, place: int, why: str) -> Dock:
    advice = "If it is not, label the dock 'dock'"
    return Dock(place, f"in {nodes.title}, {shown(nodes.labels[place])} is taken for the dock, since {why}. {advice}")
