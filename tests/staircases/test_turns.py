"""Least weighted work first."""

import math

import pytest

from bnp_rcd.staircases.turns import Account, in_turn, turn_length


def test_rivals_get_work_in_inverse_proportion_to_their_handicaps():
    handicaps = {"never": math.inf, "slow": 4, "even": 2, "quick": 1}
    work = dict.fromkeys(handicaps, 0)
    for _ in range(700):
        work[in_turn({rival: Account(work[rival], handicaps[rival]) for rival in work})[0]] += 1
    assert work == {"never": 0, "slow": 100, "even": 200, "quick": 400}


def test_an_advance_counts_as_work_and_equals_keep_their_order():
    assert in_turn({"late": Account(0, advance=6), "b": Account(5), "a": Account(5)}) == ["b", "a", "late"]


@pytest.mark.parametrize("handicap", [1, 5])
def test_whole_turns_alternate_and_grow_and_keep_the_shares_within_a_factor(handicap):
    accounts, turns = {"first": Account(1), "second": Account(1, handicap)}, []
    for _ in range(20):
        rival = in_turn(accounts)[0]
        turns.append((rival, turn_length(rival, accounts)))
        accounts[rival] = accounts[rival]._replace(work=accounts[rival].work + turns[-1][1])
        assert 1 / 3 < accounts["first"].work / accounts["second"].work / handicap < 3
    assert [rival for rival, _ in turns] == ["first", "second"] * 10
    assert turns[-2][1] > 10 * turns[2][1] > 0


def test_a_turn_has_no_end_without_a_rival_or_without_a_handicap():
    assert turn_length("alone", {"alone": Account(7)}) == math.inf
    assert turn_length("free", {"free": Account(7, 0), "other": Account(1)}) == math.inf
