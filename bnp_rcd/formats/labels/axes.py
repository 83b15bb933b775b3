"""The labels along one side of a table, and how several such lists correspond."""

import re
import unicodedata
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property

from bnp_rcd.problem.errors import InputError
from bnp_rcd.problem.validation import shown

DOCK = "dock"
"""The key of every plain word for the dock."""

_DOCK_WORDS = re.compile(r"(cross[- _]?)?dock|d[eé]p[oô]t")
_NUMBERED = re.compile(r"(\D*)([0-9]{1,9})")
_PLACEHOLDER = re.compile(r"(customer|outlet|supplier|product|site|node|v|x|)[ _]?[0-9]+")
"""The labels of our templates, and those that R and pandas give. Each stands for a position, and names nothing."""

_HIGHEST_START = 2
"""Sites are numbered from 0 or 1, or from 2 after a dock that is number 1."""


def key_of(label: str) -> str:
    """A label as it is compared: letter case, spacing and the encoding of accents make no difference."""
    key = " ".join(unicodedata.normalize("NFKC", label).lower().split())
    return DOCK if _DOCK_WORDS.fullmatch(key) else key


def numbered_name(things: str, number: int) -> str:
    """What stands for a name that is not given: "outlet 3" among the "outlets", or the dock for the number 0."""
    return f"{things.removesuffix('s')} {number}" if number else DOCK


def label_of(value: object) -> str:
    """A cell or an index's entry as a label. The number 7 and the text "7" are the same label."""
    if isinstance(value, float) and value.is_integer():
        return str(int(value))
    return "" if value is None else str(value).strip()


def words_of(text: str) -> list[str]:
    """The words of a heading in lower case, whether spaces, signs or capitals part them."""
    return re.findall(r"[^\W_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", text).lower())


@dataclass(frozen=True, eq=False)
class Axis:
    """The rows or the columns of a table. `labels` is empty if they have none, and `title` names them in messages."""

    title: str
    size: int
    labels: Sequence[str] = ()

    @cached_property
    def keys(self) -> list[str]:
        """The labels as they are compared."""
        return [key_of(label) for label in self.labels]

    @cached_property
    def words(self) -> list[str]:
        """The keys without punctuation, and without the X that R puts before a number."""
        return [" ".join(words_of(re.sub(r"^x(?=[0-9])", "", key))) or key for key in self.keys]

    @cached_property
    def cores(self) -> list[str]:
        """The `words` without those that all labels have: "rice" for "Rice (kg)" or "demand_rice"."""
        words = [label.split() for label in self.words]
        common = set.intersection(*map(set, words)) if len(words) > 1 else set()
        return [" ".join(word for word in each if word not in common) for each in words]

    @cached_property
    def numbers(self) -> list[int]:
        """The numbers in labels that are a numbering, in any order, such as 2, 0, 1 or C1, C2. Otherwise nothing."""
        parts = [match for key in self.keys if (match := _NUMBERED.fullmatch(key))]
        if len(parts) < self.size or len({part[1] for part in parts}) != 1:
            return []
        numbers = [int(part[2]) for part in parts]
        start = min(numbers)
        return numbers if start <= _HIGHEST_START and sorted(numbers) == list(range(start, start + self.size)) else []

    @property
    def is_index(self) -> bool:
        """Whether the labels are a numbering that names nothing, in any order."""
        return bool(self.numbers and _PLACEHOLDER.fullmatch(self.keys[0]))

    @property
    def counts_up(self) -> bool:
        """Whether the labels are a numbering in its own order."""
        return bool(self.numbers) and self.numbers == sorted(self.numbers)

    @property
    def is_bare(self) -> bool:
        """Whether there are no labels, or none that say more than the positions do."""
        return not self.labels or (self.is_index and self.counts_up)

    def taken(self, order: list[int]) -> "Axis":
        """The entries at these places, in this order."""
        return Axis(self.title, len(order), [self.labels[place] for place in order] if self.labels else ())


def places(axis: Axis, reference: Axis) -> list[int] | None:
    """Where each entry of `reference` is in `axis`, by their labels. None if one of the two has only its positions.

    Labels that disagree are an InputError.
    """
    if not axis.labels or not reference.labels:
        return None
    for ours, theirs in _spellings(axis, reference):
        if ours == theirs:
            return list(range(axis.size))
        if sorted(ours) == sorted(theirs) and len(place_of := {key: i for i, key in enumerate(ours)}) == axis.size:
            return [place_of[key] for key in theirs]
    if not (axis.is_bare or reference.is_bare):
        raise _mismatch(axis, reference)
    shared = set(axis.keys) & set(reference.keys)
    are_numberings = bool(axis.numbers and reference.numbers) and axis.size == reference.size
    if 2 * len(shared) >= min(axis.size, reference.size) and not are_numberings:  # too many to be shared by chance
        raise _mismatch(axis, reference)
    return None


def _spellings(axis: Axis, reference: Axis) -> Iterator[tuple[list[str], list[str]]]:
    """Two lists of labels in ever looser forms. Only one may drop words, or Lyon North would match Paris North."""
    yield list(axis.labels), list(reference.labels)
    yield axis.keys, reference.keys
    yield axis.words, reference.words
    yield axis.cores, reference.words
    yield axis.words, reference.cores
    if axis.is_index or reference.is_index:  # so that C2 is number 2 of an index, and the dock is number 0
        ours, theirs = (
            list(map(str, each.numbers)) or ["0" if key == DOCK else key for key in each.keys]
            for each in (axis, reference)
        )
        yield ours, theirs


def _mismatch(axis: Axis, reference: Axis) -> InputError:
    """The error that names a label which `axis` lacks, and one which only it has."""
    causes = []
    if lacking := list(Counter(reference.keys) - Counter(axis.keys)):
        label = shown(reference.labels[reference.keys.index(lacking[0])])
        causes.append(f"lack the label {label}, which {reference.title} have")
    if extra := list(Counter(axis.keys) - Counter(reference.keys)):
        label = shown(axis.labels[axis.keys.index(extra[0])])
        if extra[0] in reference.keys:
            causes.append(f"have the label {label} more often than {reference.title}")
        else:
            causes.append(
                f"have {label} instead" if lacking else f"have the label {label}, which {reference.title} lack"
            )
    if not causes:
        label = shown(axis.labels[axis.keys.index(Counter(axis.keys).most_common(1)[0][0])])
        causes.append(f"have the label {label} twice, and another order than {reference.title}")
    return InputError(f"{axis.title} {', and '.join(causes)}: give each one label, the same in every table")


@dataclass
class Listing:
    """One list of things, such as a process's nodes, and the axes that list them. The first axis gives their order.

    With `is_stated`, the first axis is a list of names, which states the order of every table that has no labels.
    """

    is_stated: bool = False
    by_position: list[Axis] = field(default_factory=list)  # the first axis, and each that no label ties to an earlier
    disorder: str | None = None  # which two axes list the things in different orders

    @property
    def size(self) -> int | None:
        """How many things the first axis lists."""
        return self.by_position[0].size if self.by_position else None

    @property
    def labelled(self) -> list[Axis]:
        """An axis for each different set of labels that the things have, all in one order."""
        return [axis for axis in self.by_position if axis.labels and axis.size == self.size]

    def add(self, axis: Axis) -> list[int]:
        """Where each thing is in this axis. One whose size does not fit keeps its order, for the instance to refuse."""
        unchanged = list(range(axis.size))
        for reference in self.labelled:
            if (order := places(axis, reference)) is not None:
                if order != unchanged:
                    self.disorder = f"{axis.title} are in another order than {reference.title}"
                return order
        self.by_position.append(axis)
        return unchanged

    @property
    def doubt(self) -> str | None:
        """Why a table without labels might list the things in another order than the first axis, or None."""
        shuffled = [axis for axis in self.by_position[self.is_stated :] if axis.numbers and not axis.counts_up]
        if shuffled:
            return f"{shuffled[0].title} are numbered out of order"
        return None if self.is_stated else self.disorder

    def refuse_positions(self, doubt: str | None) -> None:
        """If there is a doubt, refuse any match that rests on positions alone."""
        fitting = [axis for axis in self.by_position if axis.size == self.size]
        if doubt and len(fitting) > 1:
            bare = next((axis for axis in reversed(fitting) if axis.is_bare), fitting[-1])
            raise InputError(f"{doubt}, and {bare.title} have no labels to match: give them the same labels")
