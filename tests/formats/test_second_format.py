"""Names, coordinates, service times and closed roads, in every layout."""

import dataclasses
import json
import math
import pickle

import numpy as np
import pytest
from samples import INSTANCE, SAMPLES, content, refusal

from bnp_rcd import InputError, Instance, Process, check, read, solve, write
from bnp_rcd.formats.instance_json import instance_from_dict, instance_to_dict
from bnp_rcd.study.runs import BatchRun

SECOND = SAMPLES / "instance-2.json"
OPTIMUM = (5 + 6 + 5) + (10 + 20 + 30) + (9 + 3 + 7) + 3 * 100
LAYOUTS = ["mine.json", "mine.xlsx", "mine"]


def second():
    return json.loads(SECOND.read_text(encoding="utf-8"))


@pytest.mark.parametrize("method", ["auto", "joint", "scip", "flow", "paper"])
def test_every_method_keeps_to_open_roads_and_counts_service(method):
    instance = read(SECOND)
    result = solve(instance, method=method)
    assert (result.status, result.cost, result.plan.routes["suppliers"]) == ("optimal", OPTIMUM, ((2, 1),))
    assert check(instance, result).spans == {"customers": 44.5, "outlets": 120, "suppliers": 34}
    assert solve(dataclasses.replace(instance, horizon=198), method=method).cost > OPTIMUM


@pytest.mark.parametrize("layout", LAYOUTS)
def test_it_is_written_as_it_was_given(tmp_path, layout, caplog):
    write(read(SECOND), tmp_path / layout)
    assert content(tmp_path / layout) == second() and not caplog.text


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize(
    "names",
    [
        ["=1+1", "+A1", "@x"],
        ["a;b", "c;d|e", 'say "f", g'],
        ["Hub", "Depot", "Total"],
        ["Gent", "Gent", "gent"],
        ["0", "1", "2"],
        ["1,5", "1.234", "007"],
        ["NA", "inf", "1:30"],
        ["from", "to", "value"],
        ["dock", "customer 1", "customer 2"],
        ["caps", "boots", "Tours"],
    ],
    ids=" ".join,
)
def test_any_names_come_back(tmp_path, layout, names, caplog):
    data = second() | {"products": names[:0:-1]}
    for process in ("customers", "suppliers"):
        data[process]["names"] = names
    write(instance_from_dict(data), tmp_path / layout)
    assert content(tmp_path / layout) == data and not caplog.text


def test_an_instance_that_needs_nothing_new_keeps_the_first_format(tmp_path):
    assert instance_to_dict(read(INSTANCE))["format"] == "vrp-rcd/1"
    (path := tmp_path / "mine.json").write_text(INSTANCE.read_text().replace("vrp-rcd/1", "vrp-rcd/2"))
    assert content(path) == content(INSTANCE)


def test_a_checkpoint_and_a_stored_run_outlive_new_names_but_not_new_service_times(tmp_path):
    instance = read(INSTANCE)
    cost = solve(instance, checkpoint=tmp_path / "saved.json").cost

    def changed(**fields):
        return dataclasses.replace(instance, customers=dataclasses.replace(instance.customers, **fields))

    assert solve(changed(names=list("abcd")), checkpoint=tmp_path / "saved.json").cost == cost
    runs = [
        BatchRun(each, "auto", {}).file_name
        for each in (instance, changed(names=list("abcd")), changed(service_time=1))
    ]
    assert runs[0] == runs[1] != runs[2]
    with pytest.raises(InputError, match="other data"):
        solve(changed(service_time=1), checkpoint=tmp_path / "saved.json")


def test_great_circles():
    places = Process(coordinates=[[0, 179], [0, -179], [90, 0]], demand=[[1], [1]], return_rate=[[1], [1]])
    customers = Instance(customers=places, defect_rate=[0], capacity=2, metric="Great Circle", speed=2).customers
    assert customers.distance[0] == pytest.approx([0, 6371 * math.pi / 90, 6371 * math.pi / 2], rel=1e-12)
    assert (customers.distance == customers.distance.T).all() and (customers.time == customers.distance / 2).all()


def test_derived_matrices_follow_a_change():
    instance = pickle.loads(pickle.dumps(read(SECOND)))
    assert dataclasses.replace(instance, speed=1).customers.time[0, 1] == 5
    moved = dataclasses.replace(instance.customers, coordinates=2 * instance.customers.coordinates)
    assert dataclasses.replace(instance, customers=moved).customers.time[0, 1] == 20
    measured = dataclasses.replace(instance.customers, distance=np.ones((3, 3)))
    assert dataclasses.replace(instance, customers=measured).customers.time[0, 1] == 2


def test_names_are_in_faults_and_reasons():
    instance = read(SECOND)
    routes = {"customers": [[1]], "outlets": [[1, 2]], "suppliers": [[2, 1]]}
    assert "customers: site 2 (Nîmes) is not visited" in check(instance, routes).faults
    assert (
        "outlets: there is no road from dock (Tours) to 2 (Caen)"
        in check(instance, routes | {"outlets": [[2, 1]]}).faults
    )
    assert "customer 1 (Lyon) has a load" in solve(dataclasses.replace(instance, capacity=9)).reason
    data = second()
    data["outlets"]["distance"][1][2] = None
    assert (
        "no open roads lead to outlet 1 (Metz) and back" in solve(instance_from_dict(data | {"horizon": None})).reason
    )


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("rcd/2", "rcd/1", 'products: is not part of vrp-rcd/1: write "format": "vrp-rcd/2"'),
        ('"metric": "euclidean",', "", "metric: is needed, since the customers have no distance"),
        ('"speed": 0.5', '"speed": null', "speed: is needed, since the customers have no time"),
        ('"speed": 0.5', '"speed": 0', "speed: must be above 0"),
        ("euclidean", "manhattan", "metric: must be 'euclidean' or 'great-circle'"),
        ('"boots", ', "", "products: has 1 names, but defect_rate has 2"),
        ('"Lyon", ', "", "customers.names: has 2 names, but coordinates has 3"),
        ('"Lyon"', "null", "customers.names, row 2: needs a name"),
        ("[-3, 4]", "[-3, null]", "customers.coordinates, row 2, column 2: a number is missing"),
        ("[5, 7.5]", "[0, 5, 7.5]", "customers.service_time: has 3 numbers, but needs one for each of the 2 sites"),
        ("[5, 7.5]", "-1", "customers.service_time: -1 is negative"),
    ],
)
def test_bad_input_names_its_place(tmp_path, old, new, message):
    (path := tmp_path / "mine.json").write_text(SECOND.read_text(encoding="utf-8").replace(old, new), encoding="utf-8")
    assert message in refusal(path)


def test_a_longitude_in_place_of_a_latitude(tmp_path):
    data = second() | {"metric": "great-circle"}
    write(instance_from_dict(data), tmp_path)
    path = tmp_path / "customers_coordinates.csv"
    path.write_text(path.read_text(encoding="utf-8").replace("-3,", "-122,"), encoding="utf-8")
    assert "customers_coordinates.csv, row 3, column 2: -122 is no latitude" in refusal(tmp_path)
    path.write_text(path.read_text(encoding="utf-8").replace("latitude,longitude", "Lon,Lat"), encoding="utf-8")
    assert read(tmp_path).customers.coordinates[1].tolist() == [4, -122]


def test_a_null_in_the_first_format_is_a_gap(tmp_path):
    (path := tmp_path / "mine.json").write_text(INSTANCE.read_text().replace("1234.5", "null"))
    assert "row 1, column 3: a number is missing. For a closed road" in refusal(path)
