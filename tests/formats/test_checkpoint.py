import json
from fractions import Fraction

import pytest
from samples import INSTANCE, refusal

from bnp_rcd import Plan, read
from bnp_rcd.formats.checkpoint import Checkpoint, read_checkpoint, write_checkpoint
from bnp_rcd.formats.digests import json_digest

PLAN = Plan({"customers": ((1,),), "outlets": (), "suppliers": ()})


def checkpoint(proof=None):
    return Checkpoint("auto", 12.5, PLAN, Fraction(1, 10**30), {("customers",): [[], [(10**25, 1e300)]]}, proof)


@pytest.mark.parametrize(("proof", "version"), [(None, 1), ({"floor": 0.0, "lemmas": [None]}, 2)])
def test_a_checkpoint_is_written_whole_in_the_oldest_format_that_holds_it(tmp_path, proof, version):
    write_checkpoint(checkpoint(proof), read(INSTANCE), path := tmp_path / "saved.json")
    assert read_checkpoint(path, read(INSTANCE), "auto") == checkpoint(proof)
    data = json.loads(path.read_text())
    assert (data["format"], "proof" in data) == (f"vrp-rcd-checkpoint/{version}", version == 2)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"tick": [1, 0]}, "tick, item 2: must be a whole number >= 1"),
        ({"staircases": [{"processes": []}]}, "staircases, item 1: the key 'counts' is missing"),
        ({"limits": None}, "limits: must be an object, not null"),
    ],
)
def test_a_bad_checkpoint_with_a_good_digest_is_refused_by_its_place(tmp_path, change, message):
    write_checkpoint(checkpoint(), read(INSTANCE), path := tmp_path / "saved.json")
    data = json.loads(path.read_text()) | change
    del data["digest"]
    path.write_text(json.dumps(data | {"digest": json_digest(data)}))
    assert message in refusal(path, lambda path: read_checkpoint(path, read(INSTANCE), "auto"))
