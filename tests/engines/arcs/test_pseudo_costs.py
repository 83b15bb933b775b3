"""Branching by pseudo-costs, on gains that are made up."""

import numpy as np

from bnp_rcd.engines.arcs.pseudo_costs import PseudoCosts, sides

GAINS = {3: (1.0, 9.0), 5: (4.0, 3.0), 6: (0.0, 50.0)}
VARIABLES, VALUES = np.array([3, 5, 6]), np.array([0.5, 1.25, 0.4])


def test_the_most_fractional_is_chosen_at_first_and_then_the_best_product_of_gains():
    pseudo_costs = PseudoCosts(8)
    assert pseudo_costs.choose(VARIABLES, VALUES)[0].variable == 3
    for variable, value in zip(VARIABLES, VALUES):
        for side, gain in zip(sides(variable, value), GAINS[variable]):
            pseudo_costs.record(side, gain)
    assert [tuple(side) for side in pseudo_costs.choose(VARIABLES, VALUES)] == [(5, True, 2, 0.75), (5, False, 1, 0.25)]
