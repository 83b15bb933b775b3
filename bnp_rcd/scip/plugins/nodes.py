"""The event handler that follows SCIP's tree, and keeps a record beside each node."""

from typing import Any

from pyscipopt import SCIP_EVENTTYPE, Eventhdlr

from bnp_rcd.problem.errors import InputError
from bnp_rcd.scip.state import Plugin, guarded

EVENTS = SCIP_EVENTTYPE.NODEFOCUSED | SCIP_EVENTTYPE.NODEINFEASIBLE | SCIP_EVENTTYPE.NODEDELETE


class NodeRecorder(Plugin, Eventhdlr):
    """A node inherits its parent's record when it is entered, unless a branch on a span has given it one.

    So it does not matter who has made the node. At a limit SCIP itself may leave a copy of the node in focus as its
    child, and tell no one. The records stay whole after a limit, so that a user can go on.
    """

    _started = False

    @guarded(otherwise=lambda _: None, stoppable=False)
    def eventinitsol(self) -> None:
        """SCIP has transformed the problem, and is about to start its tree."""
        if self._started:
            raise InputError("a master cannot be solved from the start again: call scip_master anew")
        self._started = True
        self.state.master.transform()
        self.model.catchEvent(EVENTS, self)

    def eventexitsol(self) -> None:
        """SCIP is about to free its tree and its LP."""
        self.state.master.release_cuts()
        self.state.records.clear()

    def eventexec(self, event: Any) -> None:
        """Enter a node, note that another has cut it off, or forget it, which SCIP does only after its children."""
        state = self.state
        if event.getType() == SCIP_EVENTTYPE.NODEFOCUSED:
            self._enter(event.getNode())
        elif event.getType() == SCIP_EVENTTYPE.NODEINFEASIBLE:
            state.lost_a_node |= state.awaits_branching
        else:
            state.records.pop(event.getNode().getNumber(), None)

    @guarded(otherwise=lambda _: None, stoppable=False)
    def _enter(self, node: Any) -> None:
        state, number = self.state, node.getNumber()
        state.counters.nodes += 1
        state.awaits_branching = False
        if number not in state.records:
            parent = state.records[node.getParent().getNumber()] if node.getDepth() else None
            state.records[number] = state.root if parent is None else parent.child()
        state.current_node = state.enter(state.records[number])
