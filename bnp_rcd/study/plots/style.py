"""The look that the pictures share."""

from typing import Any

from matplotlib import rc_context
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from bnp_rcd.formats.text import for_plot
from bnp_rcd.problem.instance import PROCESSES

BLUE, ORANGE, GREEN, *_ = COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#555555")
"""Okabe and Ito's palette, which stays apart for the colour-blind."""

GREY, RED = "#777777", "#C00000"
PROCESS_COLOURS = dict(zip(PROCESSES, COLOURS))

_LONGEST_NAME = 48
"""The characters of a name that a title or a legend has room for."""

_TRUETYPE = 42
"""The number of the font type that wraps TrueType."""

_DOTS_PER_INCH = 130
"""The resolution of a PNG file."""


def label(text: str, longest: int = _LONGEST_NAME) -> str:
    """A user's text, cut short to fit, and escaped for Matplotlib."""
    return for_plot(text if len(text) <= longest else text[: longest - 3] + "...")


class JournalFigure(Figure):
    """A figure whose PDF and PostScript files embed TrueType fonts. Journals refuse Matplotlib's usual Type 3."""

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
