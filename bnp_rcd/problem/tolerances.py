"""Every tolerance of the package."""

ALLOWANCE = 1e-6
"""How far the horizon and the capacity may be passed, absolute. It is part of the problem."""

PRINTING = 1e-6
"""What the checker forgives in an allocation, and in "no load", since a plan is printed in floating point."""

ROUNDING = 1e-13
"""The relative error that we allow a floating-point sum of the instance's data."""

TIE = 1e-12
"""Flows that differ by this share are equal, so that rounding never forces a visit."""

OPTIMALITY = 1e-9
"""The relative gap at which a bound meets a cost. The promise is 1e-7; the rest is room for sums of bounds."""

CLOSING = 8e-8
"""The relative gap at which a node is closed when its LP's optimum is a plan, and the bound can get no nearer."""

INTEGRALITY = 1e-6
"""An LP value this close to an integer is that integer."""

LP = 1e-9
"""The LP solver's primal and dual feasibility tolerance. No bound rests on it: see `master.table`."""
