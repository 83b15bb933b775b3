"""Numbers as people write them: 25%, 0,25 and 1 234.5."""

import re
from decimal import Decimal

from bnp_rcd.problem.errors import InputError
from bnp_rcd.problem.validation import shown

_LONGEST = 100
"""The most characters in a number. It bounds the work of the patterns below, and a float needs far fewer."""

# Digits with at most one mark, as in 12 or 0,25.
_PLAIN = re.compile(r"[0-9]{1,30}(?:([.,])[0-9]{1,30})?")
# A number whose one mark could be decimal or could group thousands, as in 1,234.
_AMBIGUOUS = re.compile(r"[+-]?[1-9][0-9]{0,2}([.,])[0-9]{3}")
# For each decimal mark, all numbers that can be written with it: sign, grouped thousands, decimals and exponent.
_SPELLINGS = {
    mark: re.compile(
        rf"[+-]?(?:(?:[0-9]+|[1-9][0-9]{{0,2}}([{group}' \u2019])[0-9]{{3}}(?:\1[0-9]{{3}})*)(?:[{mark}][0-9]*)?"
        rf"|[{mark}][0-9]+)(?:[eE][+-]?[0-9]{{1,3}})?"
    )
    for mark, group in (".,", ",.")
}
# The typographic spaces and minus sign that spreadsheets write.
_LOOKALIKES = str.maketrans({"\xa0": " ", "\u202f": " ", "\u2009": " ", "\u2212": "-", "\u200b": None})

NO_ROAD_WORDS = frozenset(["inf", "+inf", "infinity", "\u221e", "closed", "no road"])
"""What stands for a closed road in a distance or a time, in lower case."""


def is_number(text: str) -> bool:
    """Whether the text is a number or a percentage, with either decimal mark."""
    return bool(_marks(_bare(text)))


def decimal_mark(text: str) -> str | None:
    """The decimal mark, "." or ",", if the text is a number with only one of the two. Otherwise None."""
    marks = _marks(_bare(text))
    return marks[0] if len(marks) == 1 else None


def is_padded_thousand(text: str) -> bool:
    """Whether the text is a number such as 1.200, which as a decimal would need no last digit."""
    return text.endswith("0") and _AMBIGUOUS.fullmatch(text) is not None


def marks_for(shown: str) -> str:
    """The `marks` of `parse_number` for a table whose numbers show these decimal marks. Two settle nothing."""
    return {".": ".,", ",": ",."}.get(shown, "")


def parse_number(text: str, marks: str = ".") -> float | str:
    """The number in a text, or the text itself if it holds none. A percentage becomes a share.

    1,234 and 1.234 can each be read in two ways, and `marks` chooses:

    - "." or ",": that mark is decimal, and such a number with the other mark is an InputError;
    - ".," or ",.": the first mark is decimal, and the second groups thousands;
    - "": both numbers are an InputError.
    """
    plain = _PLAIN.fullmatch(text)  # nearly every cell is, and this is several times as fast
    if plain and (not plain[1] or marks.startswith(plain[1])):
        return float(text.replace(",", "."))
    bare = _bare(text)
    if not (possible := _marks(bare)):
        return text
    mark = possible[0]
    if ambiguous := _AMBIGUOUS.fullmatch(bare):
        if ambiguous[1] not in marks:
            small, large = bare.replace(",", ".") + "0", bare.replace(ambiguous[1], "")
            raise InputError(f"{shown(text)} is ambiguous: write {large}, or {small} if it is a decimal")
        mark = marks[0]
    digits = re.sub(rf"[^0-9eE+{mark}-]", "", bare).replace(",", ".")
    return float(Decimal(digits).scaleb(-2)) if "%" in text else float(digits)  # 4.9 / 100 is not 0.049


def _bare(text: str) -> str:
    """The text with plain spaces and minus signs, and without margins or a closing percent sign."""
    return text.translate(_LOOKALIKES).strip().removesuffix("%").rstrip()


def _marks(bare: str) -> list[str]:
    """The decimal marks under which the text is a number."""
    return [mark for mark, spelling in _SPELLINGS.items() if len(bare) <= _LONGEST and spelling.fullmatch(bare)]
