"""The event handler that follows SCIP's tree, and keeps a record beside each open node."""

from typing import Any

from pyscipopt import SCIP_EVENTTYPE, Eventhdlr

from bnp_rcd.problem.errors import InputError
from bnp_rcd.scip.state import SearchState

EVENTS = SCIP_EVENTTYPE.NODEFOCUSED | SCIP_EVENTTYPE.NODEBRANCHED | SCIP_EVENTTYPE.NODEDELETE


class NodeRecorder(Eventhdlr):
    """Children inherit their parent's record, whichever rule has made them.

    It is not `guarded`: the records must stay whole after a limit, so that a user can go on.
    """

    def __init__(self, state: SearchState) -> None:
        self.state = state
        self._started = False

    def eventinitsol(self) -> None:
        """SCIP has transformed the problem, and is about to start its tree."""
        try:
            if self._started:
                raise InputError("a master cannot be solved from the start again: call scip_master anew")
            self._started = True
            self.state.master.transform()
            self.model.catchEvent(EVENTS, self)
        except InputError as error:
            self.state.halted = error

    def eventexitsol(self) -> None:
        """SCIP is about to free its tree and its LP."""
        self.state.master.release_cuts()
        self.state.records.clear()

    def eventexec(self, event: Any) -> None:
        """Enter a node, pass its record on, or forget it."""
        state, number = self.state, event.getNode().getNumber()
        if event.getType() == SCIP_EVENTTYPE.NODEDELETE:
            state.records.pop(number, None)
        elif state.halted is not None:
            return
        elif event.getType() == SCIP_EVENTTYPE.NODEFOCUSED:
            self._enter(event.getNode())
        else:
            assert state.in_focus is not None
            for child in self.model.getChildren():
                if child.getNumber() not in state.records:  # a branch on a span has made its own
                    state.records[child.getNumber()] = state.in_focus.node.child()

    def _enter(self, node: Any) -> None:
        state = self.state
        state.counters.nodes += 1
        state.in_focus = state.new_focus(state.records.pop(node.getNumber()) if node.getDepth() else state.root)
