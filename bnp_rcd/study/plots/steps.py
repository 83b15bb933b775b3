"""Step curves: the staircases, the frontier and the sweep."""

import math

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from bnp_rcd.study.common import StudyData
from bnp_rcd.study.plots.style import BLUE, GREY, ORANGE, PROCESS_COLOURS, label, new_figure, number, show_message, tidy

_MOST_DOTS = 80
"""A curve with more steps than this gets no dot at each, since the dots would hide it."""

_SPAN_MARGIN = 1.15
"""A staircase is drawn up to this many times its last span, within the horizon, so that its last step shows."""

_CROWDED_PARTS = 20
"""A sweep gets a logarithmic axis if it has a breakpoint in the first of this many equal parts of the axis."""


def staircases(data: StudyData) -> Figure:
    """What `study.staircases` gave: each process's bound against its span, and the split that the plan chose."""
    processes, title = data["processes"], f"{label(data['instance'])}: {data['status'].replace('_', ' ')}"
    if data["cost"] is not None:
        split = " + ".join(number(process["span"]) for process in processes.values())
        fleet = f" with {number(data['fleet_cost'])} for reused vehicles" if data.get("fleet_cost") else ""
        handling = f" + {number(data['handling'])} handling" if data.get("handling") else ""
        title += ("\n" if fleet or handling else ", ") + f"cost {number(data['cost'])}{fleet}, spans {split}{handling}"
    title += "" if data["horizon"] is None else f", horizon {number(data['horizon'])}"
    if data["status"] == "infeasible":
        title += "\nThe steps are those with no limit on the horizon and the fleet."
    figure = new_figure(title, max(7, 3.7 * len(processes)), 3.7)
    horizon = math.inf if data["status"] == "infeasible" else data["horizon"] or math.inf
    for column, (name, process) in enumerate(processes.items(), 1):
        axes = tidy(figure.add_subplot(1, len(processes), column, title=name), "span", "cost" if column == 1 else "")
        if not process["steps"]:
            show_message(axes, "no routes can serve it")
            continue
        spans, bounds = ([step[key] for step in process["steps"]] for key in ("span", "lower_bound"))
        last = max(spans[-1], process["span"] or 0)
        end = max(last, min(_SPAN_MARGIN * last, horizon)) or 1
        _steps(axes, spans, bounds, end, PROCESS_COLOURS[name], "lower bound")
        if process["span"] is not None:
            axes.axvline(process["span"], color=GREY, linestyle=":", linewidth=1)
            axes.plot(process["span"], process["cost"], "*", color="black", markersize=12, label="the plan")
        axes.legend(frameon=False, loc="upper right")
    return figure


def frontier(data: StudyData) -> Figure:
    """What `study.frontier` gave: the optimal cost and its fleet against the horizon."""
    figure = new_figure(f"{label(data['instance'])}: optimal cost against horizon", 7.5, 5)
    known = (data["steps"][0]["horizon"] if data["steps"] else data["to"], data["to"])
    _with_fleet(figure, data, "horizon", "cost", known)
    return figure


def sweep(data: StudyData) -> Figure:
    """What `study.sweep` gave: the optimal plan's distance and fleet against the ratio of the two costs."""
    figure = new_figure(f"{label(data['instance'])}: distance and fleet against the cost of a vehicle", 7.5, 5)
    fleet = _with_fleet(figure, data, "ratio", "distance", (data["from"], data["exact_to"] or data["from"]))
    fleet.set_xlabel("vehicle cost / distance cost")
    if breaks := [step["ratio"] for step in data["steps"][1:] if 0 < step["ratio"] < data["to"] / _CROWDED_PARTS]:
        exponent = int(f"{breaks[0]:e}".partition("e")[2])  # the axis is linear up to this power of ten
        fleet.set_xscale("symlog", linthresh=10**exponent, linscale=0.5)
        fleet.xaxis.set_major_formatter("{x:,.10g}")
    return figure


def _with_fleet(figure: Figure, data: StudyData, x: str, y: str, known: tuple[float, float]) -> Axes:
    """Draw the steps' `y` against `x`, and their fleet below it, shaded outside `known`. Return the fleet's axes."""
    top, fleet = figure.subplots(2, sharex=True, height_ratios=[5, 2])
    tidy(top, y=y)
    tidy(fleet, x, "vehicles")
    finished = data["status"] in ("complete", "infeasible")
    why = "infeasible" if finished else f"not proven ({data['status'].replace('_', ' ')})"
    for axes, key, colour in ((top, y, BLUE), (fleet, "vehicles", ORANGE)):
        if not data["steps"]:
            show_message(axes, why)
            continue
        _steps(axes, [step[x] for step in data["steps"]], [step[key] for step in data["steps"]], known[1], colour)
        for left, right in ((data["from"], known[0]), (known[1], data["to"])):
            if left < right:
                axes.axvspan(left, right, color="#eeeeee", linewidth=0, label=why, zorder=0)
                top.legend(frameon=False, loc="upper right")
        fleet.yaxis.set_major_locator(MaxNLocator(5, integer=True, min_n_ticks=1))
    if len(steps := data["steps"]) <= _MOST_DOTS:
        top.plot([step[x] for step in steps], [step[y] for step in steps], ".", color=BLUE, clip_on=False)
    if data["from"] < data["to"]:
        fleet.set_xlim(data["from"], data["to"])
    return fleet


def _steps(axes: Axes, x: list[float], y: list[float], end: float, colour: str, name: str | None = None) -> None:
    """Draw a step curve that holds each `y` from its `x` to the next, and the last up to `end`."""
    axes.step([*x, end], [*y, y[-1]], where="post", color=colour, linewidth=1.6, label=name)
