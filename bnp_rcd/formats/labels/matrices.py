"""What a table of distances or times may leave in doubt: its direction, and a half that is not filled in."""

from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray

from bnp_rcd.formats.labels.axes import words_of
from bnp_rcd.problem.errors import InputError
from bnp_rcd.problem.validation import Floats, shown

Mask = NDArray[np.bool_]

FROM = {"from", "origin", "origins", "orig", "source", "sources", "src", "start", "departure", "tail", "von", "van"}
FROM |= {"origen", "origine"}
TO = {"to", "destination", "destinations", "dest", "dst", "target", "targets", "end", "arrival", "head", "nach", "naar"}
TO |= {"destino", "ziel"}
"""The words for where an arc starts, and for where it ends."""

_ROWS, _COLUMNS = {"row", "rows"}, {"column", "columns", "top"}


def refuse_other_direction(title: str, matrix: NDArray, corner: str, notes: Iterable[str] = ()) -> None:
    """Refuse a matrix that is not symmetric, if its corner or a note says that rows are destinations, or may.

    A text pairs its words for the ends with its words for rows and columns, in order. A corner names the rows first.
    """
    for text in (corner, *notes):
        words = words_of(text.replace("\u2193", " rows ").replace("\u2192", " columns "))
        are_origins = [word in FROM for word in words if word in FROM | TO]
        are_rows = [word in _ROWS for word in words if word in _ROWS | _COLUMNS]
        if text is corner and (not are_rows or (len(are_origins), are_rows) == (2, [False])):  # or "from → to"
            are_rows = [True]
        is_unknown = text is corner and "\\" in text and not are_origins and words != ["i", "j"]
        is_other = is_unknown or any(origin != row for origin, row in zip(are_origins, are_rows))
        if is_other and not np.array_equal(matrix, matrix.T):
            raise InputError(
                f"{title}: {shown(text)} does not say that the rows are origins. If they are, write from \\ to in its "
                "place, and otherwise transpose the matrix too"
            )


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
    """Whether most pairs of nodes have a 0 one way only. One or two zeros are not yet a half."""
    zero, below = matrix == 0, np.tri(len(matrix), k=-1, dtype=bool)
    one_way, either_way = (zero != zero.T)[below], (zero | zero.T)[below]  # two sites at one address have 0 both ways
    return bool(either_way.sum() > 2 and 2 * one_way.sum() > len(one_way))
