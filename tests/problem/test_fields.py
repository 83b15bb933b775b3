"""A field that is added to `Instance` or to `Process` is handled or refused by all that reads an instance."""

from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd
import pytest
from samples import INSTANCE, clean

from bnp_rcd import InputError, Instance, Plan, Process, check, compact, modelling, read, solve, write
from bnp_rcd.certificate.checking.run import verify
from bnp_rcd.formats import instance_json
from bnp_rcd.formats.digests import data_digest, tables_digest
from bnp_rcd.model.resources import Resource
from bnp_rcd.modelling import InstanceModel
from bnp_rcd.problem.fields import NO_RULE, fields_in_use
from bnp_rcd.problem.instance import LIMITS, PROCESSES
from bnp_rcd.problem.validation import whole
from bnp_rcd.study.runs import digest_of


@dataclass(frozen=True, eq=False, kw_only=True)
class WiderProcess(Process):
    max_stops: int | None = field(default=None, metadata={"check": whole})
    pallets: np.ndarray | None = None


@dataclass(frozen=True, eq=False, kw_only=True)
class WiderInstance(Instance):
    max_stops: int | None = field(default=None, metadata={"check": whole})
    loading: float = 0.0
    remark: str = field(default="", metadata=NO_RULE)


BASIC = read(INSTANCE)
PLACES = ["max_stops", "loading", "customers.max_stops", "suppliers.max_stops", "outlets.pallets"]
DIGESTS = (tables_digest, data_digest, digest_of)


def widened(place=None, value=2):
    """The sample in the wider classes, with one of their fields set."""
    given = {name: fields_in_use(process, rules_only=False) for name, process in BASIC.processes.items()}
    given[""] = fields_in_use(BASIC, rules_only=False)
    if place:
        owner, _, key = place.rpartition(".")
        given[owner][key] = np.array([1.5, value]) if key == "pallets" else value
    return WiderInstance(**given[""] | {name: WiderProcess(**given[name]) for name in BASIC.processes})


@pytest.fixture
def wider_reader(monkeypatch):
    monkeypatch.setattr(instance_json, "Instance", WiderInstance)
    monkeypatch.setattr(instance_json, "Process", WiderProcess)


CERTIFICATE = {"grain": [1, 1], "tick": None, "ceiling": None, "bound": 0, "lemmas": [], "plan": None}
CONSUMERS = [
    ("branch-and-price", InstanceModel),
    ("the checker", lambda instance: check(instance, Plan({}))),
    ("the verifier", lambda instance: verify(instance, CERTIFICATE)),
    ("the flow model", lambda instance: compact.solve(instance, "flow")),
    ("the flow model", lambda instance: compact.export(instance, "flow", "lp")),
    ("the paper's model", lambda instance: compact.solve(instance, "paper")),
    ("the paper's model", lambda instance: compact.export(instance, "paper-printed", "mps")),
]


@pytest.mark.parametrize(("consumer", "use"), CONSUMERS)
def test_a_rule_that_is_not_known_is_refused_by_name(consumer, use):
    for place in PLACES:
        with pytest.raises(InputError, match=f"^{place}: {consumer} does not support this rule"):
            use(widened(place))
    use(widened("remark", "no rule"))


def test_a_consumer_knows_a_rule_only_where_it_says():
    widened("max_stops").require_known_rules("mine", "max_stops")
    widened("outlets.max_stops").require_known_rules("mine", "process.max_stops")
    for place, known in (("max_stops", "process.max_stops"), ("outlets.max_stops", "max_stops")):
        with pytest.raises(InputError, match="mine does not support"):
            widened(place).require_known_rules("mine", known)


@pytest.mark.parametrize("digest", DIGESTS)
def test_a_hash_takes_each_further_rule_and_nothing_else(digest):
    assert {digest(widened()), digest(widened("loading", 0)), digest(widened("remark", "x"))} == {digest(BASIC)}
    digests = [digest(BASIC), *(digest(widened(place, value)) for place in PLACES for value in (2, 3))]
    assert len(set(digests)) == len(digests)


@pytest.mark.parametrize("digest", [data_digest, digest_of])
def test_a_hash_takes_each_rule_that_the_classes_have(digest):
    """A result records the limits as they are, beside its hash."""
    customers = replace(BASIC.customers, service_time=2)
    instance = replace(BASIC, customers=customers)
    changed = [replace(instance, customers=replace(customers, visit_all=True))]
    for key, value in fields_in_use(customers).items():
        changed.append(replace(instance, customers=replace(customers, **{key: value / 2})))
    for key, value in fields_in_use(instance).items():
        if key not in PROCESSES and (key not in LIMITS or digest is digest_of):
            changed.append(replace(instance, **{key: value * 2}))
    assert len(changed) >= 8 and len({digest(each) for each in (instance, *changed)}) == len(changed) + 1


@pytest.mark.parametrize("place", [*PLACES, "remark"])
def test_json_holds_a_further_field_and_tables_refuse_it(tmp_path, wider_reader, place):
    instance = widened(place, "x" if place == "remark" else 2)
    write(instance, tmp_path / "mine.json")
    data = instance_json.instance_to_dict(read(tmp_path / "mine.json"))
    assert data == instance_json.instance_to_dict(instance) and data["format"] == "vrp-rcd/3"
    assert list(instance_json.further_fields(instance_json.instance_from_dict(data))) == [place]
    with pytest.raises(InputError, match=f'{place}: is not part of vrp-rcd/2: write "format": "vrp-rcd/3"'):
        instance_json.instance_from_dict(data | {"format": "vrp-rcd/2"})
    for name in ("mine.xlsx", "folder"):
        with pytest.raises(InputError, match=f"no place for {place}"):
            write(instance, tmp_path / name)
    assert [path.name for path in tmp_path.iterdir()] == ["mine.json"]


def test_a_further_field_is_checked_and_its_default_is_not_written(wider_reader):
    assert instance_json.instance_to_dict(widened()) == clean()
    data = clean() | {"format": "vrp-rcd/3"}
    data["outlets"]["max_stops"] = 1.5
    with pytest.raises(InputError, match=r"outlets\.max_stops: 1\.5 is not a whole number"):
        instance_json.instance_from_dict(data)


def test_a_further_table_is_not_left_out_of_the_matching_of_labels():
    nodes = ["dock", "a", "b"]
    matrix = pd.DataFrame(1 - np.eye(3), nodes, nodes)
    assert WiderProcess(matrix, matrix, max_stops=2).max_stops == 2
    for table, pallets in ((matrix, [1, 2]), (matrix.to_numpy(), pd.Series([2, 1], ["b", "a"]))):
        with pytest.raises(InputError, match="pallets: is not matched by label"):
            WiderProcess(table, table, pallets=pallets)


def test_a_further_rule_is_named_where_it_alone_leaves_no_plan(monkeypatch):
    solve(BASIC)  # the first solve of all compiles the kernels on an instance of its own

    def stops(instance, name):
        is_site = np.arange(instance.processes[name].sites + 1) > 0
        return (Resource.at_sites("max_stops", is_site, instance.max_stops),)

    monkeypatch.setattr(Instance, "require_known_rules", lambda *_: None)
    monkeypatch.setattr(modelling, "further_resources", stops)
    assert solve(widened("max_stops", 0)).reason.startswith("no plan keeps to max_stops, whatever")
