"""The day's clock in whole ticks. It leaves the handling out, so each process starts when the one before it ends.

Every time is rounded down. So on this clock no visit of a plan ends later than it really does, and none is too late.
"""

import math
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from bnp_rcd.certificate.verifier.amounts import ALLOWANCE, rational, rationals, scaled
from bnp_rcd.certificate.verifier.kernels.integers import Flags, Integers, holding
from bnp_rcd.problem.instance import Instance, Process


def closed_roads(process: Process) -> Flags:
    """[tail, head]: whether either matrix says that there is no such road."""
    return np.isinf(process.distance) | np.isinf(process.time)


class Windows(NamedTuple):
    """For each node, in ticks: a visit ends no sooner than `lower`, and must end by `upper`.

    Each lies from -1 to one more than the horizon. The dock's are 0 and the horizon.
    """

    lower: Integers
    upper: Integers


class ExactClock:
    """With no `tick`, or with neither a horizon nor windows, every time is 0 and there are no windows.

    `horizon` includes the allowance, and is -1 if the handling alone passes it. By process, `is_open` has the roads
    between two nodes that alone fit it, and `times` what each takes with the service at its head. Other arcs take 0.
    """

    def __init__(self, instance: Instance, tick: Fraction | None) -> None:
        processes, handling = instance.processes, rational(instance.handling_time)
        with_windows = [name for name, process in processes.items() if tick and process.time_windows is not None]
        timed, tick = bool(with_windows) or None not in (tick, instance.horizon), tick or Fraction(1)
        longest = None
        if instance.horizon is not None:
            longest = rational(instance.horizon) + ALLOWANCE - (len(processes) - 1) * handling
        self.is_open: dict[str, Flags] = {}
        self.times: dict[str, Integers] = {}
        self._windows: dict[str, tuple[list[int], list[int | None]]] = {}
        for place, (name, process) in enumerate(processes.items()):
            is_open, service = (
                ~closed_roads(process) & ~np.eye(process.sites + 1, dtype=bool),
                rationals(process.service),
            )
            scale, (driving, serving) = scaled(np.where(is_open, process.time, 0), service)
            time = (driving + serving) * timed
            self.is_open[name] = is_open if longest is None else is_open & (time <= longest * scale // 1)
            self.times[name] = time * self.is_open[name] * tick.denominator // (tick.numerator * scale)
            if name in with_windows:
                shifts = (service - place * handling)[1:]
                lower = [
                    max(rational(opens) + shift, 0) // tick if opens else 0
                    for opens, shift in zip(process.opens[1:], shifts)
                ]
                upper = [
                    None if closes == math.inf else (rational(closes) + ALLOWANCE + shift) // tick
                    for closes, shift in zip(process.closes[1:], shifts)
                ]
                self._windows[name] = [0, *lower], [None, *upper]
        ends = [] if longest is None else [timed * (longest // tick) if longest >= 0 else -1]
        if with_windows:  # once every site has opened nothing waits, and the slowest routes leave no node twice
            opened = max(max(lower) for lower, _ in self._windows.values())
            ends.append(opened + sum(time.max(axis=1).sum() for time in self.times.values()))
        self.horizon: int = min(ends, default=0)

    def windows(self, name: str) -> Windows | None:
        """Those of a process, unless no plan could feel them."""
        if name not in self._windows:
            return None
        (lower, upper), horizon = self._windows[name], self.horizon
        lower = [min(time, horizon + 1) for time in lower]
        closing = [horizon if time is None else max(-1, min(time, horizon)) for time in upper]
        if not any(lower) and min(closing) >= horizon:
            return None
        return Windows(holding(4 * horizon + 4, lower), holding(4 * horizon + 4, closing))
