"""The arrays that hold the labels of one direction.

The range of the first resource is cut into `BUCKETS` equal buckets, after Sadykov, Uchoa and Pessoa (2021). A cell is
one bucket at one site. A new label first waits in its cell, as no more than a cost and a parent. When the cell's turn
comes, its undominated labels are written out in full as a segment: a run of labels by rising cost.

A site's segments form a chain, from the latest back to the first, and each knows the least cost from there back. A
search for a label under some cost can therefore leave a segment at the first label that is too dear, and leave the
chain at the first segment whose least cost is too high.
"""

from typing import NamedTuple

import numpy as np

from bnp_rcd.pricing.network import WIDTH
from bnp_rcd.runtime.kernels import Array, record

BUCKETS = 64
"""Buckets at each site. With more, fewer labels are compared within a cell, but there are more cells to visit."""
BATCH = 2048
"""The most labels in a segment. It bounds the time that one cell can take between two looks at the clock."""
INITIAL_LABELS = 4 * BATCH
INITIAL_WAITING = 16 * BATCH
"""The places in a new store. Most waiting labels turn out dominated, so they get more. Full arrays are doubled."""

LABEL = record(
    cost="f8",  # reduced cost, with the cuts' penalties
    memory="i8",  # the sites to which it may not go next, in the bits of its site's ng-set
    used=("f8", WIDTH),  # its value of each resource
    parent="i4",  # the label that it extends. Label 0 is the empty path at the dock.
    site="i4",
)
SEGMENT = record(
    least="f8",  # the least cost in this segment and all before it in the chain
    start="i4",  # its labels are `labels[start:end]`
    end="i4",
    previous="i8",  # the segment before it in the chain, or -1
)
WAITING = record(
    cost="f8",
    parent="i4",
    next="i4",  # the next slot in the same linked list, or -1
)
CURSOR = record(
    labels="i8",  # how many labels there are
    extended="i8",  # how many of them have been extended
    segments="i8",  # how many segments there are
    fresh="i8",  # the first slot of `waiting` that was never used
    free="i8",  # the first of a list of slots that can be used again, or -1
    waiting="i8",  # how many labels wait
    bucket="i8",  # the current cell
    site="i8",
    steps="i8",  # the work so far. A step is about one comparison of two labels.
    compared="i8",  # how often a search for a completion has looked at one of these labels
)


class LabelStore(NamedTuple):
    """The labels of one direction, and the position of the labelling that writes them."""

    labels: Array  # [label] of `LABEL`
    cut_state: Array  # [label, word]: the subset-row cuts whose count is odd
    segments: Array  # [segment] of `SEGMENT`
    latest: Array  # [bucket, site]: the site's last segment up to that bucket, or -1
    waiting: Array  # [slot] of `WAITING`
    cells: Array  # [bucket, site]: the first slot of the cell's list in `waiting`, or -1
    dominated_from: Array  # [bucket, site]: a label of this cost or more is known to be dominated
    batch: Array  # [BATCH] of `WAITING`: scratch, for sorting a cell's labels
    cursor: Array  # one `CURSOR`


def new_store(size: int, words: int) -> LabelStore:
    """An empty store for `size` sites, the dock included, and cut states of `words` words."""
    return LabelStore(
        labels=np.empty(INITIAL_LABELS, LABEL),
        cut_state=np.empty((INITIAL_LABELS, words), np.int64),
        segments=np.empty(INITIAL_LABELS, SEGMENT),
        latest=np.empty((BUCKETS, size), np.int32),
        waiting=np.empty(INITIAL_WAITING, WAITING),
        cells=np.empty((BUCKETS, size), np.int32),
        dominated_from=np.empty((BUCKETS, size)),
        batch=np.empty(BATCH, WAITING),
        cursor=np.zeros(1, CURSOR),
    )


def grown(store: LabelStore) -> LabelStore:
    """The same labels, with twice the places in the arrays that were full."""
    if store.cursor["labels"][0] + BATCH >= len(store.labels):
        return store._replace(
            labels=_doubled(store.labels), cut_state=_doubled(store.cut_state), segments=_doubled(store.segments)
        )
    return store._replace(waiting=_doubled(store.waiting))


def _doubled(array: Array) -> Array:
    """A copy with twice the rows. The new rows are not initialised."""
    larger = np.empty((2 * len(array), *array.shape[1:]), array.dtype)
    larger[: len(array)] = array
    return larger
