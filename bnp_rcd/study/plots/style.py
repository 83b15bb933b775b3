"""The look that the pictures share."""

import logging
import unicodedata
from typing import Any

from matplotlib import get_cachedir, rc_context
from matplotlib.axes import Axes
from matplotlib.colors import to_hex, to_rgb
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties
from matplotlib.text import Text
from matplotlib.textpath import text_to_path

from bnp_rcd.formats.text import for_plot
from bnp_rcd.problem.instance import PROCESSES
from bnp_rcd.study.plots.fonts import families_for

BLUE, ORANGE, *_ = COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#555555")
"""Okabe and Ito's palette, which stays apart for the colour-blind."""

GREY, RED = "#777777", "#C00000"
PROCESS_COLOURS = dict(zip(PROCESSES, COLOURS))

_LONGEST_NAME = 48
"""The characters of a name that a title or a legend has room for."""

_TRUETYPE = 42
"""The number of the font type that wraps TrueType."""

_DOTS_PER_INCH = 200
"""The resolution of a PNG file, at which type of 6 points can be read."""

_MOST_MARKED = 0.25
"""A name can still be read with this share of its characters missing."""

_NAMED_IN_A_WARNING = 5
"""Of the names that no font can show."""


def label(text: str, longest: int = _LONGEST_NAME) -> str:
    """A user's text as in `labels`. Its stand-in spells out the characters that no font has, as [U+6771]."""
    spelt = "".join(f"[U+{ord(each):04X}]" if _is_lacking(each) else each for each in text)
    return labels([(text, spelt)], longest)[0]


def labels(pairs: list[tuple[str, str]], longest: int) -> list[str]:
    """A user's texts, cut short to fit, and escaped for Matplotlib. Each comes in a pair with its stand-in.

    A few characters that no installed font has become question marks, and with more the stand-in is drawn. One warning
    names all such texts.
    """
    drawn, lacking = [], []
    for text, stand_in in pairs:
        text = unicodedata.normalize("NFC", text)
        if marks := sum(map(_is_lacking, text)):
            marked = "".join("?" if _is_lacking(character) else character for character in text)
            shown = marked if marks <= _MOST_MARKED * len(text) else stand_in
            lacking.append(f"{text!r} as {shown!r}")
            text = shown
        half = (longest - 1) // 2  # long names often differ only at the end
        drawn.append(for_plot(text if len(text) <= longest else f"{text[:half]}…{text[-half:]}"))
    if lacking:
        rest = len(lacking) - _NAMED_IN_A_WARNING
        listed = ", ".join(lacking[:_NAMED_IN_A_WARNING]) + f", and {rest} more alike" * (rest > 0)
        advice = "Install a font with these letters, such as Noto Sans CJK, and delete the fontlist in"
        message = "no font has the letters of a name, so the picture shows %s. %s %s"
        logging.getLogger("bnp_rcd").warning(message, listed, advice, get_cachedir())
    return drawn


def _is_lacking(character: str) -> bool:
    return families_for(for_plot(character)) is None


def text_width(text: str, size: float) -> float:
    """The width of a label in type of this size, in points, with a little to spare for a renderer's hinting."""
    font = FontProperties(family=families_for(text), size=size)
    return 1.04 * text_to_path.get_text_width_height_descent(text, font, ismath=False)[0]


def number(value: float) -> str:
    """A number for a title: with at most two decimals, or with four digits if it is tiny or huge."""
    return f"{round(value, 2):,.12g}" if 1 <= value < 1e10 else f"{value:.4g}"


def tint(colour: str) -> str:
    """A shade of a colour that is light enough for black text."""
    red, green, blue = (1 - 0.22 * (1 - part) for part in to_rgb(colour))
    return to_hex((red, green, blue))


class JournalFigure(Figure):
    """A figure whose PDF and PostScript files embed TrueType fonts. Journals refuse Matplotlib's usual Type 3."""

    def draw(self, renderer: Any) -> None:
        """As `Figure.draw`, with a further font for each text that needs one."""
        for text in self.findobj(Text):
            if not text.get_text().isascii():
                text.set_fontfamily(families_for(text.get_text()) or text.get_fontfamily())
        super().draw(renderer)

    def savefig(self, *arguments: Any, **options: Any) -> None:
        """As `Figure.savefig`."""
        with rc_context({"pdf.fonttype": _TRUETYPE, "ps.fonttype": _TRUETYPE}):
            super().savefig(*arguments, **options)


def new_figure(title: str, width: float, height: float) -> Figure:
    """An empty figure with a title. The width and height are in inches."""
    figure = JournalFigure(figsize=(width, height), dpi=_DOTS_PER_INCH, layout="constrained")
    figure.suptitle(title)
    return figure


def tidy(axes: Axes, x: str = "", y: str = "") -> Axes:
    """Label the axes `x` and `y`, give them a light grid and no frame at the top and right, and return them."""
    axes.set(xlabel=x, ylabel=y, axisbelow=True)
    axes.spines[["top", "right"]].set_visible(False)
    axes.grid(color="#e6e6e6", linewidth=0.7)
    return axes


def show_message(axes: Axes, text: str) -> None:
    """Write a message in the middle of axes that have no data to show."""
    axes.text(0.5, 0.5, text, transform=axes.transAxes, ha="center", va="center", color=GREY)
    axes.set(xticks=[], yticks=[])
