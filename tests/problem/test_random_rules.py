import json

import pytest
from oracle import MIXES

from bnp_rcd import InputError, generate
from bnp_rcd.cli import main
from bnp_rcd.formats.instance_json import instance_to_dict
from bnp_rcd.problem.checker import check
from bnp_rcd.problem.random_rules import RULES, with_rules

OPTIONS = [
    {"size": 3},
    {"size": 15, "horizon": 100},
    {"size": (9, 0, 2), "horizon": None},
    {"size": 40, "map": "grid", "capacity": 2},
    {"size": 200, "map": "clusters", "tightness": 12, "outlet_rates": [0.5, 1]},
]


@pytest.mark.parametrize(("seed", "rules"), list(enumerate(MIXES)))
def test_a_draw_has_a_plan_and_just_these_rules(seed, rules):
    options = OPTIONS[seed % len(OPTIONS)]
    instance, plain = generate(**options, seed=seed, rules=rules), generate(**options, seed=seed)
    assert check(instance, with_rules(plain, rules, seed)[1]).faults == ()
    assert instance.reuse_vehicles == ("reuse" in rules) and bool(instance.handling_time) == ("hours" in rules)
    assert len(instance.suppliers.resources) == 2 * ("limits" in rules)
    assert (instance.customers.distance == plain.customers.distance).all()


def test_the_command_draws_the_same_and_leaves_limits_that_suffice(capsys):
    assert main(["generate", "--seed", "4", "--rules", "all"]) == 0
    instance = generate(seed=4, rules=RULES[::-1])
    assert json.loads(capsys.readouterr().out) == instance_to_dict(instance)
    assert (instance.horizon, instance.capacity, instance.vehicles) == (960, 150, 20)
    assert instance.product_size is not None and instance.outlets.time_windows is not None
    with pytest.raises(InputError, match="rules: must be all, or some of reuse"):
        generate(rules="fleet")
