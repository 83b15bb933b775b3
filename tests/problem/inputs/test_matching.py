"""Labelled tables give one instance in whatever order they are, as data frames and as files."""

import dataclasses

import numpy as np
import pandas as pd
import pytest
from towns import DOCK, PRODUCTS, by_label, dock_last, frames, from_frames, save, shuffled, towns

from bnp_rcd import InputError, Instance, Process, read, solve
from bnp_rcd.formats.instance_json import instance_to_dict


@pytest.fixture(params=["frames", "files"])
def build(request, tmp_path):
    return from_frames if request.param == "frames" else lambda tables: read(save(tmp_path, tables))


def numbers(instance):
    """The instance without its names."""
    data = instance_to_dict(instance)
    processes = {name: data[name] | {"names": None} for name in instance.processes}
    return data | processes | {"format": None, "products": None}


def relabelled(tables, labels):
    return {name: table.rename(index=labels, columns=labels) for name, table in tables.items()}


@pytest.mark.parametrize("seed", range(12))
def test_any_order(build, seed, caplog):
    assert by_label(build(shuffled(frames(), seed))) == by_label(towns())
    assert not caplog.text


def test_sites_keep_the_order_of_the_distances_and_products_that_of_the_defect_rates(build):
    kept = {name: table for name, table in frames().items() if name.endswith(("distance", "defect_rate"))}
    assert instance_to_dict(build(shuffled(frames(), 1) | dock_last(kept))) == instance_to_dict(towns())


@pytest.mark.parametrize("seed", range(6))
def test_numbers_as_labels(build, seed):
    ids = {
        label: 100 + 7 * i for i, label in enumerate(sorted({x for table in frames().values() for x in table.index}))
    }
    found = build(shuffled(relabelled(frames(), ids), seed))
    assert by_label(found) == by_label(from_frames(relabelled(frames(), ids)))
    assert found.customers.names[0] == str(ids[DOCK])


@pytest.mark.parametrize("first_site", [0, 1])
def test_an_index_is_no_name_and_survives_sorting(build, first_site):
    tables = {name: pd.DataFrame(table.to_numpy()) for name, table in frames().items()}
    for name in ("customers_demand", "customers_return_rate"):
        tables[name].index += first_site
    tables["customers_demand"] = tables["customers_demand"].iloc[[2, 0, 3, 1]]
    found = build(tables)
    assert numbers(found) == numbers(towns()) and instance_to_dict(found)["format"] == "vrp-rcd/1"


def only_matrices_labelled(tables):
    return {
        name: table if name.endswith(("distance", "time")) else pd.DataFrame(table.to_numpy())
        for name, table in tables.items()
    }


def test_the_dock_is_the_one_node_that_every_process_has(build, caplog):
    assert numbers(build(only_matrices_labelled(dock_last(frames())))) == numbers(towns())
    assert f"'{DOCK}' is taken for the dock, since every process has it" in caplog.text


@pytest.mark.parametrize(
    ("label", "dock", "warning"),
    [
        ("Depot", "Depot", ""),
        ("Depot Tours", "Depot Tours", "its label suggests it"),
        ("Home Depot", "Lyon", "since it comes first"),
        ("Tours", "Lyon", "'Lyon' is taken for the dock, since it comes first"),
    ],
)
def test_the_dock_of_customers_alone(build, caplog, label, dock, warning):
    tables = only_matrices_labelled(relabelled(dock_last(frames()), {DOCK: label}))
    found = build({name: table for name, table in tables.items() if name.startswith(("customers", "defect"))})
    assert found.customers.names[0] == dock
    assert warning in caplog.text if warning else "taken for the dock" not in caplog.text


def test_a_customer_in_the_docks_town(build):
    assert numbers(build(relabelled(frames(), {"Arles": DOCK}))) == numbers(towns())


def test_a_repeated_label_cannot_be_reordered(build):
    tables = relabelled(frames(), {"Arles": "Lyon"})
    assert numbers(build(tables)) == numbers(towns())
    with pytest.raises(InputError, match="the label 'Lyon' twice"):
        build(tables | {"customers_demand": tables["customers_demand"].iloc[::-1]})


@pytest.mark.parametrize(
    ("name", "change", "message"),
    [
        ("customers_demand", lambda table: table.drop("Arles"), "demand.* lack the label 'Arles'"),
        ("outlets_return_rate", lambda table: table.drop(columns="caps"), "return_rate.* lack the label 'caps'"),
        ("outlets_time", lambda table: table.drop(index="Caen", columns="Caen"), "time.* lack the label 'Caen'"),
        ("customers_demand", lambda table: table.rename({"Arles": "Arlon"}).iloc[::-1], "'Arles'.* 'Arlon' instead"),
        ("outlets_demand", lambda table: table.T, "transposed"),
        ("outlets_time", lambda table: table.set_axis(table.columns[::-1], axis=1), "zeros are on the diagonal"),
    ],
)
def test_a_label_that_does_not_match_is_named(build, name, change, message):
    with pytest.raises(InputError, match=message):
        build(frames() | {name: change(frames()[name])})


def test_a_slip_of_spelling_in_its_place_is_forgiven_only_in_a_file(tmp_path, caplog):
    tables = frames() | {"customers_demand": frames()["customers_demand"].rename({"Nîmes": "Nimes", "Lyon": " LYON"})}
    assert by_label(read(save(tmp_path, tables))) == by_label(towns())
    assert "lack the label 'Nîmes'" in caplog.text
    with pytest.raises(InputError, match="lack the label 'Nîmes'"):
        from_frames(tables)


def test_a_table_without_labels_among_differing_orders_gets_a_warning(build, caplog):
    tables = frames()
    tables["customers_demand"] = tables["customers_demand"].iloc[::-1]
    tables["customers_return_rate"] = tables["customers_return_rate"].reset_index(drop=True)
    assert by_label(build(tables)) == by_label(towns())
    assert "return_rate" in caplog.text and "no labels to match" in caplog.text


def test_suppliers_with_names_of_their_own_keep_their_order(build, caplog):
    firms = dict(zip(PRODUCTS, ["Zed", "Acme", "Moss"]))
    tables = frames() | relabelled({name: table for name, table in frames().items() if "suppliers" in name}, firms)
    assert numbers(build(dock_last(tables))) == numbers(towns()) and not caplog.text


def test_one_table_of_an_instance_can_be_replaced_by_a_frame(caplog):
    instance = towns()
    customers = dataclasses.replace(instance.customers, demand=shuffled(frames(), 3)["customers_demand"])
    assert instance_to_dict(dataclasses.replace(instance, customers=customers)) == instance_to_dict(instance)


def test_series_and_columns_of_degrees():
    places = pd.DataFrame({"lng": [4.4, 3.7, 4.35], "lat": [51.2, 51.05, 50.85]}, ["Antwerpen", "Gent", "Brussel"])
    demand = pd.DataFrame({"boots": [5, 3]}, ["Gent", "Antwerpen"])
    stops = pd.Series({"Gent": 10, "Antwerpen": 20})
    customers = Process(coordinates=places, demand=demand, return_rate=demand / 10, service_time=stops)
    fields = {"defect_rate": pd.Series({"boots": 0.1}), "capacity": 9, "metric": "great-circle", "speed": 1}
    found = Instance(customers=customers, **fields).customers
    assert found.names == ("Brussel", "Antwerpen", "Gent") and found.coordinates[0].tolist() == [50.85, 4.35]
    assert found.service_time.tolist() == [20, 10] and found.demand.tolist() == [[3], [5]]
    with pytest.raises(InputError, match="call them latitude and longitude"):
        Instance(
            customers=Process(coordinates=places.set_axis(["x", "y"], axis=1), demand=demand, return_rate=demand / 10),
            **fields,
        )


def test_half_a_frame_is_mirrored_and_another_gap_is_refused():
    tables = frames(symmetric=True)
    half = tables["outlets_time"].where(np.tri(4, dtype=bool))
    assert by_label(from_frames(tables | {"outlets_time": half})) == by_label(towns(symmetric=True))
    half.iloc[0, 1] = 5
    with pytest.raises(InputError, match="nan is not a number: inf stands for no road"):
        from_frames(tables | {"outlets_time": half})


NARROW = {
    "array": lambda rows: np.array(rows, np.float32),
    "rows": lambda rows: list(np.array(rows, np.float32)),
    "scalars": lambda rows: [[np.float32(x) for x in row] for row in rows],
    "frame": lambda rows: pd.DataFrame(rows, dtype=np.float32),
    "half precision": lambda rows: np.array(rows, np.float16),
}


@pytest.mark.parametrize("kind", NARROW)
def test_narrow_floats_are_read_as_they_were_written(kind):
    narrow, matrix = NARROW[kind], [[0, 5.1, 5.1], [5.1, 0, 0.3], [5.1, 0.3, 0]]
    customers = Process(narrow(matrix), narrow(matrix), narrow([[400], [300]]), narrow([[0.1], [0.1]]))
    instance = Instance(
        customers=customers, defect_rate=np.array([0.1], np.float32), capacity=70, horizon=np.float32(10.7)
    )
    assert (instance.defect_rate[0], instance.horizon, instance.customers.distance.tolist()) == (0.1, 10.7, matrix)
    assert len(solve(instance).plan.routes["customers"]) == 1


def test_a_narrow_column_beside_a_wide_one():
    rates = pd.DataFrame({"a": np.array([0.1], np.float32), "b": [0.2]})
    assert Process(np.zeros((2, 2)), np.zeros((2, 2)), rates, rates).return_rate.tolist() == [[0.1, 0.2]]


@pytest.mark.parametrize("pattern", ["{} (kg)", "demand_{}"])
def test_products_with_a_unit_or_a_prefix(build, pattern, caplog):
    table = frames()["outlets_demand"].iloc[:, ::-1].rename(columns=pattern.format)
    assert by_label(build(frames() | {"outlets_demand": table})) == by_label(towns()) and not caplog.text


@pytest.mark.parametrize(
    ("name", "labels", "warning"),
    [
        ("outlets_demand", ["Ann", "Bob", "Cas"], "share no label with"),
        ("suppliers_distance", ["Tours", "S2", "S1", "S3"], "by their numbers"),
        ("suppliers_distance", ["Acme", "Moss", "Tours", "Zed"], "so 'Acme' supplies the first"),
    ],
)
def test_a_guess_at_the_order_gets_a_warning(build, caplog, name, labels, warning):
    tables = relabelled(frames(), dict(zip(PRODUCTS, ["P1", "P2", "P3"])))
    for key in (name, name.replace("distance", "time")):
        tables[key] = tables[key].set_axis(labels)
        tables[key] = tables[key].set_axis(labels, axis=1) if name.endswith("distance") else tables[key]
    build(tables)
    assert warning in caplog.text


@pytest.mark.parametrize(("nodes", "sites", "dock"), [(range(5), [0, 1, 3, 4], 2), (range(1, 6), range(1, 5), 0)])
def test_an_index_that_may_name_the_dock_gets_a_warning(caplog, nodes, sites, dock):
    given = towns().customers
    matrix, amounts = pd.DataFrame(given.distance, nodes, nodes), pd.DataFrame(given.return_rate, sites)
    found = Instance(customers=Process(matrix, matrix, amounts, amounts), defect_rate=[0, 0, 0], capacity=9).customers
    assert sorted(found.distance[0]) == sorted(given.distance[dock]) and "is taken for the dock" in caplog.text


def test_durations_are_not_taken_for_nanoseconds():
    with pytest.raises(InputError, match="is not a number"):
        Process(np.ones((2, 2)), np.full((2, 2), 90, "timedelta64[m]").astype("timedelta64[ns]"))
