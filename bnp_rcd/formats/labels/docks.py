"""Finds the dock among a process's labelled nodes, or refuses to guess it."""

from collections import Counter
from typing import NamedTuple

from bnp_rcd.formats.labels.axes import DOCK, Axis, key_of
from bnp_rcd.problem.errors import InputError
from bnp_rcd.problem.validation import shown


class NodeLabels(NamedTuple):
    """What a process's labels can tell of its dock."""

    nodes: list[Axis]  # each different set of labels that its nodes have, all in one order
    sites: list[Axis]  # axes that list its sites, and so all nodes but the dock
    dock_first: bool  # whether its source states that


def find_docks(processes: dict[str, NodeLabels], stated: str | None) -> dict[str, int]:
    """The place of each process's dock among its nodes, by the first of these that applies:

    1. the node that has the `stated` label;
    2. the one node that a list of the sites lacks;
    3. the one node that is labelled as a dock;
    4. the node that has the label of another process's dock;
    5. the first node, if the source states that, or if the nodes have no labels or are numbered in order;
    6. the one node that every process has.
    """
    everywhere = [axis for labels in processes.values() for axis in labels.nodes]
    if stated is not None and not any(key_of(stated) in axis.keys for axis in everywhere):
        raise InputError(f"the parameter dock is {shown(stated)}, but no table of distances or coordinates has it")
    own = {name: _by_own_labels(labels, stated) for name, labels in processes.items()}
    named = {name: [axis for axis in labels.nodes if not axis.is_bare] for name, labels in processes.items()}
    known = {axis.keys[dock] for name, dock in own.items() if dock is not None for axis in named[name]}
    listed = [{key for axis in axes if not axis.is_index for key in axis.keys} for axes in named.values() if axes]
    shared = set.intersection(*listed) if len(listed) > 1 else set()
    return {
        name: _by_other_processes(processes[name], known, shared) if dock is None else dock
        for name, dock in own.items()
    }


def _by_own_labels(labels: NodeLabels, stated: str | None) -> int | None:
    for nodes in labels.nodes:
        if stated is not None and key_of(stated) in nodes.keys:
            return nodes.keys.index(key_of(stated))
    for nodes in labels.nodes:
        for sites in labels.sites:
            if (dock := _left_out(nodes, sites, labels.dock_first)) is not None:
                if DOCK in nodes.keys and nodes.keys[dock] != DOCK and not labels.dock_first:
                    raise _unsettled(nodes)
                return dock
    return next((nodes.keys.index(DOCK) for nodes in labels.nodes if nodes.keys.count(DOCK) == 1), None)


def _left_out(nodes: Axis, sites: Axis, dock_first: bool) -> int | None:
    """The one node that is not among the sites, or None."""
    missing = list((Counter(nodes.keys) - Counter(sites.keys)).elements())
    if len(missing) != 1 or not sites.labels or sites.size != nodes.size - 1:
        return None
    place = nodes.keys.index(missing[0])
    if nodes.is_index and sites.is_index and nodes.numbers[place] == max(nodes.numbers):
        # Each table may count its own rows. From 0, that is what pandas does. From 1, people number the dock last too.
        if min(nodes.numbers) > 0 and not dock_first:
            raise _unsettled(nodes)
        return None
    return place


def _by_other_processes(labels: NodeLabels, known: set[str], shared: set[str]) -> int:
    """The dock of a process whose own labels do not settle it."""
    named = [nodes for nodes in labels.nodes if not nodes.is_bare]
    for nodes in named:
        if len(found := known.intersection(nodes.keys)) == 1:
            return nodes.keys.index(found.pop())
    if labels.dock_first or all(nodes.counts_up for nodes in named):
        return 0
    for nodes in named:
        if len(found := shared.intersection(nodes.keys)) == 1:
            return nodes.keys.index(found.pop())
    raise _unsettled(named[0])


def _unsettled(nodes: Axis) -> InputError:
    return InputError(
        f"nothing says which of {nodes.title} is the dock. If it is {shown(nodes.labels[0])}, label that 'dock', or in "
        "a workbook or a folder give that label as the parameter dock. In Python, put it first in the process's names"
    )
