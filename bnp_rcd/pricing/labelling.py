"""Labelling of ng-routes in one direction.

A label is a path from the dock: its reduced cost, its use of the resources, its ng-memory and its cut state (see
`network`). Buckets of the first resource are taken in rising order (see `store`), and two operations alternate:

1. `_extend` takes a label over each of its arcs, and leaves the results waiting in their cells.
2. `_filter_cell` takes the next cell in which labels wait, and keeps those that pass `_dominated`.

An arc may use little or none of the first resource, and so lead into the current bucket. A bucket is therefore left
only when none of its cells has a label waiting. `tracking` makes sure that this happens.
"""

from typing import NamedTuple

import numpy as np

from bnp_rcd.pricing.joining import Extension, bucket_of, completion, completion_bound
from bnp_rcd.pricing.network import (
    Network,
    arc_penalty,
    carry_cut_state,
    carry_memory,
    extend,
    penalty_of,
    pending_penalty,
)
from bnp_rcd.pricing.store import BATCH, BUCKETS, LabelStore
from bnp_rcd.runtime.kernels import DONE, FULL, PAUSED, Array, inline, kernel

EXACT, GREEDY = 0, 1
"""Two values of `LabellingRules.beam`. `GREEDY` also ignores ng-memories and cut states when it tests dominance."""

STEPS_TO_EXTEND = 10
ARCS_PER_STEP = 2
STEPS_TO_QUEUE = 12
STEPS_TO_TEST = 4
"""Estimates of work, in labelling steps: to extend a label, to which its arcs add; to leave a new label waiting; and to
start a dominance test, to which each comparison adds one. The search decides by these and never by the clock."""


class LabellingRules(NamedTuple):
    """How far a labelling goes, and which labels it may drop."""

    reach: float  # no label uses more of the first resource
    beam: int  # the most labels that a cell keeps at a time, or `EXACT` for no limit
    complete_from: float  # past this much of the first resource, a label needs a completion in the opposite store...
    threshold: float  # ...that makes a route cheaper than this
    useful: Array  # [site, site]: an output, set for each arc on which such a completion was found


@kernel
def run_labelling(
    network: Network, rules: LabellingRules, store: LabelStore, opposite: LabelStore, pause_at: int
) -> int:
    """Label until `DONE`, until an array is `FULL`, or until `cursor.steps` reaches `pause_at`.

    A cursor of zeros starts anew. `opposite` holds labels of the other direction, for `rules.complete_from`.
    """
    cursor = store.cursor[0]
    size = len(network.cost)
    if cursor.labels == 0:
        _start(store)
    while cursor.steps < pause_at:
        if cursor.extended < cursor.labels:
            if cursor.waiting + size > len(store.waiting):
                return FULL
            parent = cursor.extended
            _extend(network, rules, store, opposite, parent)
            cursor.extended += 1
            cursor.steps += STEPS_TO_EXTEND + network.degree[store.labels[parent].site] // ARCS_PER_STEP
        elif _find_cell(store):
            if cursor.labels + BATCH >= len(store.labels):
                return FULL
            _filter_cell(network, rules, store, cursor.bucket, cursor.site)
            cursor.site += 1
        else:
            return DONE
    return PAUSED


@inline
def _start(store: LabelStore) -> None:
    """Empty the store, and put in the empty path at the dock, as label 0 in a segment of its own."""
    for bucket in range(BUCKETS):
        for site in range(store.cells.shape[1]):
            store.cells[bucket, site] = -1
            store.latest[bucket, site] = -1
            store.dominated_from[bucket, site] = np.inf

    root = store.labels[0]
    root.cost = 0.0
    for resource in range(len(root.used)):
        root.used[resource] = 0.0
    root.memory = root.site = 0
    root.parent = -1
    for word in range(store.cut_state.shape[1]):
        store.cut_state[0, word] = 0

    segment = store.segments[0]
    segment.least = 0.0
    segment.start = 0
    segment.end = 1
    segment.previous = -1
    store.latest[0, 0] = 0

    cursor = store.cursor[0]
    cursor.labels = cursor.segments = 1
    cursor.free = -1


@inline
def _find_cell(store: LabelStore) -> bool:
    """Move the cursor to the next cell in which labels wait, going round the current bucket first. False if none."""
    cursor = store.cursor[0]
    size = store.cells.shape[1]
    while True:
        for _ in range(size):
            if cursor.site == size:
                cursor.site = 0
            if store.cells[cursor.bucket, cursor.site] >= 0:
                return True
            cursor.site += 1
        if cursor.bucket == BUCKETS - 1:
            return False
        cursor.bucket += 1
        for site in range(size):
            store.latest[cursor.bucket, site] = store.latest[cursor.bucket - 1, site]


@inline
def _extend(network: Network, rules: LabellingRules, store: LabelStore, opposite: LabelStore, parent: int) -> None:
    """Take label `parent` over each of its arcs, and leave the feasible results waiting. Quick tests come first."""
    cursor = store.cursor[0]
    old = store.labels[parent]
    site = int(old.site) + 0
    memory = old.memory
    old_cost = old.cost
    old_first = old.used[0]
    used = store.labels[cursor.labels].used  # the first free place is scratch
    for place in range(network.degree[site]):
        head = network.heads[site, place] + 0
        first = old_first + network.use[site, head, 0]
        if first > rules.reach:
            break  # the later arcs use at least as much
        first = first if first > network.lower[head, 0] else network.lower[head, 0]
        bucket = bucket_of(network, first)
        must_complete = first > rules.complete_from

        # Penalties only add to the cost, so this is valid without them. But the label that dominates may have come over
        # another arc, so arc fixing must go on until it knows whether this arc is useful.
        dominated = old_cost + network.cost[site, head] >= store.dominated_from[bucket, head]
        if dominated and (not must_complete or rules.useful[site, head]):
            continue
        is_barred = memory & network.ng_bit[site, head] or first > rules.reach
        if is_barred or not extend(network, old.used, site, head, used):
            continue
        extension = Extension(parent, site, head, old_cost + network.cost[site, head], used)

        # The opposite store holds each way back to the dock, or one that dominates it. If none of them completes the
        # label under the threshold, then no route under the threshold starts with it.
        if must_complete and completion_bound(network, extension, opposite) >= rules.threshold:
            continue
        carried = carry_memory(network, memory, site, head)
        if must_complete:
            cheapest = head < 0  # False, but not a literal
            if completion(network, extension, carried, store.cut_state, opposite, rules.threshold, cheapest)[1] < 0:
                continue
            rules.useful[site, head] = True

        cost = extension.cost + arc_penalty(network.cuts, store.cut_state, parent, site, head)
        if cost >= store.dominated_from[bucket, head]:
            continue
        if rules.beam == GREEDY:
            _mark_dominated(store, bucket, head, cost)  # a heuristic: it looks at the cost and the bucket alone
        elif carried == 0 and len(network.limit) == 1:
            # This label remembers only its own site, as every label there does, and it uses less of the only resource
            # than any label in a later bucket. So it dominates those that cost as much as it can with all penalties.
            pending = pending_penalty(network.cuts, store.cut_state, parent, site, head)
            _mark_dominated(store, bucket + 1, head, cost + pending)

        slot = cursor.free
        if slot >= 0:
            cursor.free = store.waiting[slot].next
        else:
            slot = cursor.fresh
            cursor.fresh += 1
        entry = store.waiting[slot]
        entry.cost = cost
        entry.parent = parent
        entry.next = store.cells[bucket, head]
        store.cells[bucket, head] = slot
        cursor.waiting += 1
        cursor.steps += STEPS_TO_QUEUE


@inline
def _mark_dominated(store: LabelStore, bucket: int, site: int, cost: float) -> None:
    """Record that at `site`, from `bucket` on, every label of at least this cost is dominated."""
    while bucket < BUCKETS and cost < store.dominated_from[bucket, site]:
        store.dominated_from[bucket, site] = cost
        bucket += 1


@inline
def _filter_cell(network: Network, rules: LabellingRules, store: LabelStore, bucket: int, site: int) -> None:
    """Turn the labels that wait in a cell into a segment, without those that are dominated.

    If more than `BATCH` pass the first test, the rest wait for the cell's next turn.
    """
    cursor = store.cursor[0]
    previous = int(store.latest[bucket, site]) + 0
    greedy = rules.beam == GREEDY

    # Test the waiting labels against the site's earlier segments, and free their slots.
    count = 0
    while store.cells[bucket, site] >= 0 and count < BATCH:
        slot = store.cells[bucket, site]
        entry = store.waiting[slot]
        _write_candidate(network, store, entry.cost, entry.parent, site)
        if not _dominated(network, store, previous, greedy):
            store.batch[count].cost = entry.cost
            store.batch[count].parent = entry.parent
            count += 1
        store.cells[bucket, site] = entry.next
        entry.next = cursor.free
        cursor.free = slot
        cursor.waiting -= 1
    if count == 0:
        return

    # Test the survivors against each other. By rising cost, each need only meet those that were kept before it.
    _sort_by_cost(store.batch, count)
    segment = store.segments[cursor.segments]
    segment.start = segment.end = cursor.labels
    segment.least = store.batch[0].cost
    segment.previous = -1
    for index in range(count):
        _write_candidate(network, store, store.batch[index].cost, store.batch[index].parent, site)
        if not _dominated(network, store, cursor.segments, greedy):
            cursor.labels += 1
            segment.end += 1
            if segment.end - segment.start == rules.beam:
                break

    # Put the new segment at the front of the site's chain.
    segment.previous = previous
    if previous >= 0:
        segment.least = min(segment.least, store.segments[previous].least)
    store.latest[bucket, site] = cursor.segments
    cursor.segments += 1


@inline
def _write_candidate(network: Network, store: LabelStore, cost: float, parent: int, head: int) -> None:
    """Write a waiting label out in full, in the first free place. It is kept only if `cursor.labels` then moves on."""
    place = store.cursor[0].labels
    old = store.labels[parent]
    new = store.labels[place]
    site = int(old.site) + 0
    new.cost = cost
    new.parent = parent
    new.site = head
    extend(network, old.used, site, head, new.used)
    new.memory = carry_memory(network, old.memory, site, head) | network.ng_bit[head, head]
    carry_cut_state(network.cuts, store.cut_state, parent + 0, place, site, head)


@inline
def _dominated(network: Network, store: LabelStore, segment: int, greedy: bool) -> bool:
    """Whether a label in the chain from `segment` back dominates the candidate in the first free place.

    An old label dominates a new one at the same site if

    1. it remembers no site that the new one does not,
    2. it has used no more of any resource, and
    3. its cost, plus the penalties of the cuts in which it alone has an odd count, is at most the new one's cost.

    By 1 and 2, every way back to the dock that is open to the new label is open to the old. On that way a cut charges
    the old label at most once more than the new, and only if the old count alone is odd. So by 3 it ends no dearer.

    `greedy` drops 1 and the penalties, and may therefore lose the best route.
    """
    cursor = store.cursor[0]
    place = cursor.labels
    new = store.labels[place]
    cost = new.cost
    first = new.used[0]
    open_sites = 0 if greedy else ~new.memory
    steps = STEPS_TO_TEST
    dominated = False
    while segment >= 0 and store.segments[segment].least <= cost and not dominated:
        for index in range(store.segments[segment].start, store.segments[segment].end):
            old = store.labels[index]
            if old.cost > cost:
                break
            steps += 1
            if old.memory & open_sites or old.used[0] > first or _uses_more(network, old.used, new.used):
                continue
            total = old.cost
            for word in range(0 if greedy else store.cut_state.shape[1]):
                total += penalty_of(network.cuts, word, store.cut_state[index, word] & ~store.cut_state[place, word])
                if total > cost:
                    break
            if total <= cost:
                dominated = True
                break
        segment = store.segments[segment].previous
    cursor.steps += steps
    return dominated


@inline
def _uses_more(network: Network, used: Array, other: Array) -> bool:
    """Whether a label has more than another of any resource but the first."""
    resource = 1
    while resource < len(network.limit) and used[resource] <= other[resource]:
        resource += 1
    return resource < len(network.limit)


@inline
def _sort_by_cost(batch: Array, count: int) -> None:
    """Sort `batch[:count]` in place, by Shell sort with the gaps 1, 4, 13 and so on. NumPy's sorts would allocate."""
    gap = 1
    while gap < count // 3:
        gap = 3 * gap + 1
    while gap:
        for index in range(gap, count):
            cost = batch[index].cost
            parent = batch[index].parent
            place = index
            while place >= gap and batch[place - gap].cost > cost:
                batch[place].cost = batch[place - gap].cost
                batch[place].parent = batch[place - gap].parent
                place -= gap
            batch[place].cost = cost
            batch[place].parent = parent
        gap //= 3
