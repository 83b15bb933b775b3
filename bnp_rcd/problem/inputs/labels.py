"""The labels along one side of a table, and how two such lists correspond."""

import re
import unicodedata
from collections import Counter
from dataclasses import dataclass
from functools import cached_property

from bnp_rcd.problem.errors import InputError
from bnp_rcd.problem.validation import shown

_NUMBERED = re.compile(r"(\D*)([0-9]{1,9})")
_DOCK_WORDS = re.compile(r"(cross[- _]?)?dock|d[eé]p[oô]t")
DOCK = "dock"
"""The key of every plain word for the dock."""

MISPLACED_ZEROS = "are labelled in another order than the rows, but the zeros are on the diagonal"
"""Why a matrix's columns are refused, if their labels cannot be right."""

_HIGHEST_START = 2
"""Sites are numbered from 0 or 1, or from 2 after a dock that is number 1."""


def key_of(label: str) -> str:
    """A label as it is compared: letter case, spacing and the encoding of accents make no difference."""
    key = " ".join(unicodedata.normalize("NFKC", label).casefold().split())
    return DOCK if _DOCK_WORDS.fullmatch(key) else key


def label_of(value: object) -> str:
    """A cell or an index's entry as a label. The number 7 and the text "7" are the same label."""
    if isinstance(value, float) and value.is_integer():
        return str(int(value))
    return "" if value is None else str(value).strip()


@dataclass(frozen=True, eq=False)
class Axis:
    """The rows or the columns of a table. `labels` is empty if they have none, and `title` names them in messages."""

    title: str
    size: int
    labels: tuple[str, ...] = ()

    @cached_property
    def keys(self) -> list[str]:
        """The labels as they are compared."""
        return [key_of(label) for label in self.labels]

    @cached_property
    def cores(self) -> list[str]:
        """The keys without punctuation and the words that all of them have: "rice" for "Rice (kg)" or "demand_rice".

        The X that R puts before a number is dropped too.
        """
        words = [re.findall(r"[^\W_]+", re.sub(r"^x(?=[0-9])", "", key)) for key in self.keys]
        common = set.intersection(*map(set, words)) if len(words) > 1 else set()
        return [" ".join(word for word in each if word not in common) for each in words]

    @cached_property
    def numbers(self) -> list[int] | None:
        """The numbers in labels that are a numbering, in any order, such as 2, 0, 1 or C1, C2. Otherwise None."""
        parts = [match for key in self.keys if (match := _NUMBERED.fullmatch(key))]
        if len(parts) < self.size or len({part[1] for part in parts}) != 1:
            return None
        numbers = [int(part[2]) for part in parts]
        start = min(numbers)
        return numbers if start <= _HIGHEST_START and sorted(numbers) == list(range(start, start + self.size)) else None

    @property
    def is_index(self) -> bool:
        """Whether the labels are a numbering in bare digits, as programs give to rows that have no names."""
        return self.numbers is not None and self.keys[0].isdigit()

    @property
    def counts_up(self) -> bool:
        """Whether the labels are an index in its own order, and so may say nothing but the position."""
        return self.is_index and self.numbers == sorted(self.numbers or ())

    def taken(self, order: list[int]) -> "Axis":
        """The entries at these places, in this order."""
        return Axis(self.title, len(order), tuple(self.labels[place] for place in order) if self.labels else ())


class LabelMismatch(InputError):
    """Two axes share some labels and not others. `in_place` says that those which they share are in the same places."""

    def __init__(self, message: str, in_place: bool = False) -> None:
        super().__init__(message)
        self.in_place = in_place


def places(axis: Axis, reference: Axis) -> list[int] | None:
    """Where each entry of `reference` is in `axis`, or None if their labels have nothing to do with each other."""
    if not axis.labels or not reference.labels:
        return None
    if axis.keys == reference.keys:
        return list(range(axis.size))
    if sorted(axis.keys) == sorted(reference.keys):
        key, times = Counter(axis.keys).most_common(1)[0]
        if times > 1:
            label = shown(axis.labels[axis.keys.index(key)])
            raise LabelMismatch(f"{axis.title} have the label {label} twice, and another order than {reference.title}")
        place_of = {key: place for place, key in enumerate(axis.keys)}
        return [place_of[key] for key in reference.keys]
    if sorted(axis.cores) == sorted(set(reference.cores)) and not (axis.counts_up or reference.counts_up):
        place_of = {core: place for place, core in enumerate(axis.cores)}
        return [place_of[core] for core in reference.cores]
    shared = set(axis.keys) & set(reference.keys)
    if axis.numbers and reference.numbers and axis.size == reference.size and (axis.is_index or not shared):
        if axis.counts_up and reference.numbers != sorted(reference.numbers):
            return None
        by_number = sorted(range(axis.size), key=axis.numbers.__getitem__)
        return [by_number[number - min(reference.numbers)] for number in reference.numbers]
    by_chance = (axis.counts_up or reference.counts_up) and 2 * len(shared) < min(axis.size, reference.size)
    if not shared or by_chance:
        return None
    raise _mismatch(axis, reference, shared)


def _mismatch(axis: Axis, reference: Axis, shared: set[str]) -> LabelMismatch:
    """The error that names a label which `axis` lacks, and one which only it has."""
    causes = []
    if lacking := list(Counter(reference.keys) - Counter(axis.keys)):
        label = shown(reference.labels[reference.keys.index(lacking[0])])
        causes.append(f"lack the label {label}, which {reference.title} have")
    if extra := list(Counter(axis.keys) - Counter(reference.keys)):
        label = shown(axis.labels[axis.keys.index(extra[0])])
        if extra[0] in shared:
            causes.append(f"have the label {label} once too often")
        else:
            causes.append(
                f"have {label} instead" if lacking else f"have the label {label}, which {reference.title} lack"
            )
    in_place = axis.size == reference.size and all(
        ours == theirs or not {ours, theirs} & shared for ours, theirs in zip(axis.keys, reference.keys)
    )
    return LabelMismatch(f"{axis.title} {', and '.join(causes)}", in_place)
