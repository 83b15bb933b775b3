"""Reliability branching, on gains that are made up."""

import numpy as np

from bnp_rcd.engines.arcs.pseudo_costs import RELIABLE_AFTER, PseudoCosts

GAINS = {(3, False): 1.0, (3, True): 9.0, (5, False): 4.0, (5, True): 3.0, (6, False): 0.0, (6, True): 50.0}


def test_the_best_product_is_chosen_first_by_trials_and_then_from_memory():
    pseudo_costs, trials = PseudoCosts(8), []

    def try_out(decisions):
        trials.append(decisions)
        return [GAINS[decision.variable, decision.up] for decision in decisions]

    for _ in range(RELIABLE_AFTER + 2):
        chosen = pseudo_costs.choose(np.array([3, 5, 6]), np.array([0.5, 1.25, 0.5]), try_out)
        assert [tuple(side) for side in chosen] == [(5, True, 2, 0.75), (5, False, 1, 0.25)]
    assert list(map(len, trials)) == [6] * RELIABLE_AFTER
