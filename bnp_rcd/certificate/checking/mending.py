"""Makes an exact allocation of one that was printed in floating point. The verifier then forgives it nothing.

So a misprint of 1e-6 passes, but only on routes that some true allocation fits.
"""

from fractions import Fraction
from typing import Any

import numpy as np

from bnp_rcd.allocation.last_digits import ExactBalance
from bnp_rcd.certificate.verifier.amounts import ExactAmounts, rational
from bnp_rcd.certificate.verifier.kernels.integers import Integers
from bnp_rcd.certificate.verifier.problem import ExactProblem
from bnp_rcd.certificate.verifier.values import field, listed, require, whole
from bnp_rcd.problem.instance import OUTLETS, SUPPLIERS

PRINTING = Fraction(1, 10**6)
"""How far a printed amount, or a product's sum, may be from a true one, beside the tie."""
_LARGEST_AMOUNT = 1e100
"""Far above any amount of an instance. The test against it refuses infinity and NaN, which are no fractions."""


def with_exact_allocation(problem: ExactProblem, plan: Any) -> Any:
    """The plan, with a nearby allocation in fractions that fits its routes, if one is found. None stays None."""
    if plan is None:
        return None
    amounts, processes = problem.amounts, problem.instance.processes
    routes = {
        name: [
            [whole(site, 1, processes[name].sites) for site in listed(route)]
            for route in listed(field(field(plan, "routes"), name))
        ]
        for name in (OUTLETS, SUPPLIERS)
        if name in processes
    }
    balance, printed = ExactBalance(problem.instance, routes), _printed(amounts, field(plan, "allocation"))
    sent = balance.balanced(printed)
    if balance.overload(printed) <= PRINTING + 2 * amounts.tie.sum():  # more is no misprint
        sent = sent if (fitting := balance.fitting(sent)) is None else fitting
    allocation = [[list(amount.as_integer_ratio()) for amount in row] for row in sent]
    return {"routes": plan["routes"], "allocation": allocation}


def _printed(amounts: ExactAmounts, rows: Any) -> Integers:
    """The allocation in fractions of units, by outlet and product. Refuses one that is out of range or balance."""
    outlets, products = amounts.most.shape
    printed = [amount for row in listed(rows, outlets) for amount in listed(row, products)]
    are_numbers = all(type(amount) in (int, float) and abs(amount) < _LARGEST_AMOUNT for amount in printed)
    require(are_numbers, "an amount is no number")
    sent = np.array([rational(amount) if amount else 0 for amount in printed], object).reshape(outlets, products)
    forgiven, in_room = PRINTING * amounts.sizes + 2 * amounts.tie, amounts.in_room(sent)
    is_in_range = (sent >= -PRINTING) & (in_room <= amounts.most + forgiven)
    require(is_in_range.all(), "an outlet's allocation is out of range")
    require((abs(in_room.sum(axis=0) - amounts.resold) <= forgiven).all(), "the outlets do not get what is resold")
    return sent
