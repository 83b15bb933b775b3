"""Follows a tree that a certificate lists depth first."""

from collections.abc import Callable, Sequence
from typing import Any, TypeVar

from bnp_rcd.certificate.verifier.values import at, field, require, shown

State = TypeVar("State")

SUCCESSORS = {
    "split": 2,
    "pair": 2,
    "route": 2,
    "narrow": 1,
    "shave": 1,
    "price": 1,
    "bound": 0,
    "inspect": 0,
    "settle": 0,
    "empty": 0,
}
"""For each action, the number of subtrees that follow its entry."""

DEEPEST = 10_000
"""The most cases that may wait for their turn. Each takes memory, and no real tree comes near this."""


def walk_tree(root: State, entries: list[Any], take: Callable[[State, str, Any], Sequence[State]]) -> None:
    """Raise a Refusal unless the entries make a whole tree, and `take` accepts each on the case that it is for.

    `take` returns the cases that an entry leaves. It may close one early, and the subtrees under that are passed over.
    """
    actions, depth = [], 1
    for number, entry in enumerate(entries, 1):  # the shape first, which is quick
        with at(f"case {number}"):
            action = field(entry, "do")
            require(isinstance(action, str) and action in SUCCESSORS, f"{shown(action)} is no action")
            require(depth, "the tree has already ended")
            require(depth < DEEPEST, f"the tree is deeper than the limit of {DEEPEST}")
        actions.append(action)
        depth += SUCCESSORS[action] - 1
    require(not depth, f"a branch is missing after case {len(entries)}")

    waiting: list[State | None] = [root]
    for number, (action, entry) in enumerate(zip(actions, entries), 1):
        with at(f"case {number}"):
            left = [] if (case := waiting.pop()) is None else take(case, action, entry)
        waiting += reversed(left) if left else [None] * SUCCESSORS[action]
