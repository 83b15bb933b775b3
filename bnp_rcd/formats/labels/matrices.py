"""What a table of distances or times may leave in doubt: its direction, and a half that is not filled in."""

from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray

from bnp_rcd.formats.labels.axes import words_of
from bnp_rcd.problem.errors import InputError
from bnp_rcd.problem.validation import Floats

Mask = NDArray[np.bool_]

FROM = frozenset(["from", "origin", "origins", "orig", "source", "sources", "src", "von", "van", "desde"])
TO = frozenset(
    ["to", "destination", "destinations", "dest", "dst", "target", "targets", "nach", "naar", "vers", "hasta"]
)
"""The words for where an arc starts, and for where it ends."""


def says_rows_are_destinations(corner: str, titles: Iterable[str] = ()) -> bool:
    """Whether the corner starts with a word such as "to", or a title has one before a word such as "from"."""

    def ends(text: str) -> list[bool]:
        return [word in TO for word in words_of(text) if word in FROM | TO]

    return ends(corner)[:1] == [True] or any(ends(title)[:2] == [True, False] for title in titles)


def refuse_misplaced_diagonal(title: str, given: NDArray, ordered: NDArray) -> None:
    """Refuse labels of columns that would move a diagonal of zeros away, and so cannot be right."""
    given_zeros, ordered_zeros = (all(str(x) in ("0", "0.0") for x in np.diagonal(each)) for each in (given, ordered))
    if given_zeros and not ordered_zeros:
        raise InputError(
            f"the columns of {title} are labelled in another order than the rows, but the zeros are on the diagonal"
        )


def is_one_of_each_pair(marked: Mask) -> bool:
    """Whether, of the two arcs between any two nodes, exactly one is marked. The diagonal does not count."""
    rows, columns = marked.shape
    return rows == columns > 1 and bool(((marked != marked.T) | np.eye(rows, dtype=bool)).all())


def is_triangle(marked: Mask) -> bool:
    """Whether exactly the arcs on one side of the diagonal are marked, in some order of the nodes."""
    if not is_one_of_each_pair(marked):
        return False
    return sorted((marked & ~np.eye(len(marked), dtype=bool)).sum(axis=1)) == list(range(len(marked)))


def has_zero_half(matrix: Floats) -> bool:
    """Whether most pairs of nodes have a 0 one way only, and all have one. A single 0 is not yet a half."""
    zero, below = matrix == 0, np.tri(len(matrix), k=-1, dtype=bool)
    one_way, either_way = (zero != zero.T)[below], (zero | zero.T)[below]  # two sites at one address have 0 both ways
    return len(matrix) > 2 and bool(either_way.all() and 2 * one_way.sum() > len(one_way))
