"""Numbers as people write them: 25%, 0,25 and 1 234.5."""

import re
from decimal import Decimal

from bnp_rcd.problem.errors import InputError
from bnp_rcd.problem.validation import shown

_LONGEST = 100
_PLAIN = re.compile(r"[0-9]{1,30}(?:([.,])[0-9]{1,30})?")
_EITHER = re.compile(r"[+-]?[1-9][0-9]{0,2}([.,])[0-9]{3}")
_SPELLINGS = {
    mark: re.compile(
        rf"[+-]?(?:(?:[0-9]+|[1-9][0-9]{{0,2}}([{group}' \u2019])[0-9]{{3}}(?:\1[0-9]{{3}})*)(?:[{mark}][0-9]*)?"
        rf"|[{mark}][0-9]+)(?:[eE][+-]?[0-9]{{1,3}})?"
    )
    for mark, group in (".,", ",.")
}
_LOOKALIKES = str.maketrans({"\xa0": " ", "\u202f": " ", "\u2009": " ", "\u2212": "-", "\u200b": None})


def is_number(text: str) -> bool:
    return bool(_marks(_bare(text)))


def decimal_mark(text: str) -> str | None:
    """The decimal mark that this number shows its writer to use, if it shows one."""
    marks = _marks(_bare(text))
    return marks[0] if len(marks) == 1 else None


def parse_number(text: str, marks: str = ".") -> float | str:
    """The number in a text, or the text itself if it holds none.

    1,234 and 1.234 each have two readings, and `marks` chooses: "." or "," reads its own mark as the decimal one and
    refuses the other; ".," and ",." (the decimal mark first) read the other as thousands; "" refuses both.
    """
    plain = _PLAIN.fullmatch(text)  # nearly every cell is, and this is several times as fast
    if plain and (not plain[1] or marks.startswith(plain[1])):
        return float(text.replace(",", "."))
    bare = _bare(text)
    if not (possible := _marks(bare)):
        return text
    mark = possible[0]
    if either := _EITHER.fullmatch(bare):
        if either[1] not in marks:
            small, large = bare.replace(",", ".") + "0", bare.replace(either[1], "")
            raise InputError(f"{shown(text)} is ambiguous: write {large}, or {small} if it is a decimal")
        mark = marks[0]
    digits = re.sub(rf"[^0-9eE+{mark}-]", "", bare).replace(",", ".")
    return float(Decimal(digits).scaleb(-2)) if "%" in text else float(digits)  # 4.9 / 100 is not 0.049


def _bare(text: str) -> str:
    return text.translate(_LOOKALIKES).strip().removesuffix("%").rstrip()


def _marks(bare: str) -> list[str]:
    return [mark for mark, spelling in _SPELLINGS.items() if len(bare) <= _LONGEST and spelling.fullmatch(bare)]
