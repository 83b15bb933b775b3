"""The numerical tolerances of the solver and the checker. The certificate's verifier has its own."""

ALLOWANCE = 1e-6
"""How far the horizon and the capacity may be passed, absolute. It is part of the problem."""

PRINTING = 1e-6
"""What the checker forgives in a printed allocation, absolute. It never changes which routes are feasible."""

ROUNDING = 1e-13
"""The relative error that we allow a floating-point sum of the instance's data.

The search gives each limit this much room, so it loses no plan. A plan that needs the room is none: the checker then
computes exactly, and the solve refuses the instance.
"""

TIE = 1e-12
"""A product's *tie* is this share of what the customers return of it. It is part of the problem.

So that rounding never forces a visit, a supplier whose whole load is at most a tie needs none, and the outlets may fall
short by a tie where those visited can take no more. A tie makes no room in a vehicle, and excuses no customer.
"""

ROUNDED_TIE = TIE + 5e-15
"""The tie in floating point, with room for the rounding of a difference of amounts, as `ROUNDING` is for a sum."""

PROMISED_GAP = 1e-7
"""What "optimal" promises: no plan is cheaper by more than this share of the cost. Closer numbers do not conflict."""

OPTIMALITY = 1e-9
"""The relative gap at which a bound counts as equal to a cost.

The status "optimal" promises 1e-7. This is tighter, since the bounds of several processes are added up.
"""

CLOSING = 8e-8
"""The relative gap at which a node is closed when its LP's optimum is a plan, and the bound can get no nearer.

It lies just within the 1e-7 that the status "optimal" promises.
"""

INTEGRALITY = 1e-6
"""An LP value this close to an integer is that integer."""

LP = 1e-9
"""The LP solver's primal and dual feasibility tolerance. No bound rests on it: see `master.matrix`."""
