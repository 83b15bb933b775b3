"""A plan's vehicles against the clock."""

from collections import defaultdict
from itertools import pairwise

from matplotlib.axes import Axes
from matplotlib.ticker import FixedLocator, MaxNLocator

from bnp_rcd.problem.checker import Report
from bnp_rcd.problem.instance import Instance, Process
from bnp_rcd.problem.schedule import Call, Trip
from bnp_rcd.problem.windows import TIME_UNITS, seconds_of, time_of_day
from bnp_rcd.study.plots.maps import look
from bnp_rcd.study.plots.style import GREY, number, tidy, tint

_MOST_LABELLED_VEHICLES = 40
"""The bars of a timeline with more rows than this are too thin for a label each."""

_BAR, _LANE, _GAP = 7.0, 2.2, 2.0
"""In points: the height of a vehicle's bar, of the line for one window under it, and of the space between two rows."""

_MOST_LANES = 8
"""A route with more windows than this starts again in the first lane, so that its row stays a finger high."""

_DIGIT_WIDTH = 0.0085
"""The share of the timeline's width that one digit of a label takes. Half of that must be free besides."""

_FARTHEST_HORIZON = 1.5
"""A horizon beyond this many times the plan's time is left off the timeline, where it would squeeze the bars."""


class Timeline:
    """A row for each vehicle. A piece of its bar is one arc and the service at its end, with the site's number."""

    def __init__(self, instance: Instance, report: Report, trips: list[Trip]) -> None:
        self._instance, self._report, self._trips = instance, report, trips
        self._is_labelled = report.vehicles <= _MOST_LABELLED_VEHICLES
        windows = (len(_with_windows(instance.processes[trip.process], trip)) for trip in trips)
        self._lanes = min(max(windows, default=0), _MOST_LANES)
        self._row = _BAR + _GAP + (_LANE * self._lanes + _GAP) * bool(self._lanes)
        self.height = self._row * min(report.vehicles, _MOST_LABELLED_VEHICLES) + _BAR + _GAP  # in points
        horizon = instance.horizon
        self._end = (horizon if horizon is not None and horizon <= _FARTHEST_HORIZON * report.end else report.end) or 1

    def draw(self, axes: Axes) -> None:
        """Draw it on axes of its `height`."""
        instance, vehicles, start = self._instance, self._report.vehicles, 0.0
        for place, (name, span) in enumerate(self._report.spans.items()):
            if place and instance.handling_time:
                axes.axvspan(start - instance.handling_time, start, color="#e2e2e2", linewidth=0, zorder=0)
            own = [trip for trip in self._trips if trip.process == name]
            for order, trip in enumerate(own):
                self._draw_trip(axes, trip, look(order)[0])
                self._draw_windows(axes, trip, look(order)[0], start + span)
            if own:
                axes.vlines(start, 0, vehicles + 2, color=GREY, linewidth=0.5, zorder=0)
            if instance.reuse_vehicles and span > _DIGIT_WIDTH * self._end * len(name):
                above = axes.get_xaxis_transform()
                axes.text(start + span / 2, 1, name, transform=above, ha="center", va="bottom", size=7, color=GREY)
            start += span + instance.handling_time
        if instance.horizon is not None and instance.horizon <= self._end:
            axes.axvline(instance.horizon, color="black", linestyle="--", linewidth=1)
        tidy(axes).grid(False)
        axes.set_xlabel(self._caption(), size=7.5)
        axes.set_ylabel("vehicle", size=7.5)
        margin = (_BAR / 2 + _GAP) / self._row
        axes.set(xlim=(0, 1.01 * self._end), ylim=(max(vehicles, 1) + 1 - margin + _GAP / self._row, 1 - margin))
        axes.set_yticks(range(1, vehicles + 1, 1 + vehicles // (_MOST_LABELLED_VEHICLES + 1)))
        axes.tick_params(labelsize=7, length=2)
        if instance.clock_start and instance.time_unit:
            _show_times_of_day(axes, self._end, instance.clock_start, instance.time_unit)
        if self._trips and self._is_labelled:
            self._draw_loads(axes)

    def _caption(self) -> str:
        instance, report, calls = self._instance, self._report, [call for trip in self._trips for call in trip.calls]
        parts = [f"{number(span)} {name}" for name, span in report.spans.items()]
        if handling := instance.total_handling:
            parts.append(f"{number(handling)} handling (grey)")
        horizon = instance.horizon
        limit = "no horizon" if horizon is None else f"horizon {number(horizon)}" + " (dashed)" * (horizon <= self._end)
        marks = {
            "dark: service": any(call.departure > call.arrival + call.waiting for call in calls),
            "hatched: waiting": any(call.waiting for call in calls),
            "lines: each stop's window, with a dot where its service begins": self._lanes,
        }
        key = "; ".join(text for text, is_drawn in marks.items() if is_drawn)
        sums = f"time: {' + '.join(parts)} = {number(report.end)}, {limit}"
        return ("\n" if self._lanes else "; ").join(filter(None, (sums, key)))

    def _draw_trip(self, axes: Axes, trip: Trip, colour: str) -> None:
        """The pieces get their numbers where those fit."""
        height = _BAR / self._row
        band = (trip.vehicle - height / 2, height)
        pieces = [(before.departure, call.departure - before.departure) for before, call in pairwise(trip.calls)]
        lefts, widths = zip(*pieces)
        axes.barh(trip.vehicle, widths, height, lefts, color=tint(colour), edgecolor=colour, linewidth=0.6)
        services = [(call.arrival + call.waiting, call.departure - call.arrival - call.waiting) for call in trip.calls]
        axes.broken_barh(services, band, color=colour, alpha=0.35, linewidth=0)
        if waits := [(call.arrival, call.waiting) for call in trip.calls if call.waiting]:
            axes.broken_barh(waits, band, facecolor="white", edgecolor=colour, hatch="//////", linewidth=0.4)
        for call, (left, width) in zip(trip.calls[1:-1], pieces):
            width = call.arrival - left if call.waiting else width
            if self._is_labelled and width > _DIGIT_WIDTH * self._end * (len(str(call.site)) + 0.5):
                axes.text(left + width / 2, trip.vehicle, str(call.site), ha="center", va="center_baseline", size=6)

    def _draw_windows(self, axes: Axes, trip: Trip, colour: str, end: float) -> None:
        """They are cut to the time of their process, which runs until `end`. A tick marks a true opening or closing."""
        process, start = self._instance.processes[trip.process], trip.calls[0].departure
        for lane, call in enumerate(_with_windows(process, trip)):
            y = trip.vehicle + (_BAR / 2 + _LANE * (lane % self._lanes + 1)) / self._row
            opens, closes = process.opens[call.site], process.closes[call.site]
            ticks = [opens > start, closes <= end]
            ends = max(opens, start), min(closes, end)
            axes.plot(ends, (y, y), "|-", color=colour, linewidth=0.5, markersize=2.4, markevery=ticks)
            axes.plot(call.arrival + call.waiting, y, "o", color="black", markersize=1.6, markeredgewidth=0)

    def _draw_loads(self, axes: Axes) -> None:
        """On the right of each row, the highest load of each of its routes."""
        loads = defaultdict(list)
        for trip in self._trips:
            loads[trip.vehicle].append(number(max(call.load for call in trip.calls)))
        for vehicle, each in loads.items():
            axes.text(
                1.01, vehicle, ", ".join(each), transform=axes.get_yaxis_transform(), va="center_baseline", size=7
            )
        axes.text(1.01, 1, "load", transform=axes.transAxes, va="bottom", size=7, color=GREY)


def _with_windows(process: Process, trip: Trip) -> list[Call]:
    return [call for call in trip.calls if process.has_window(call.site)]


def _show_times_of_day(axes: Axes, end: float, start: str, unit: str) -> None:
    """Put the ticks at round hours."""
    first, per_hour = float(seconds_of(start) or 0) / TIME_UNITS["hours"], TIME_UNITS["hours"] / TIME_UNITS[unit]
    hours = MaxNLocator(12, steps=[1, 2, 5, 10]).tick_values(first, first + end / per_hour)
    axes.xaxis.set_major_locator(FixedLocator([(hour - first) * per_hour for hour in hours if hour >= first]))
    axes.xaxis.set_major_formatter(lambda time, _: time_of_day(time, start, unit))
