"""Labelled tables give one instance in whatever order they are, as data frames and as files."""

import dataclasses

import numpy as np
import pandas as pd
import pytest
from samples import refusal
from towns import DOCK, PRODUCTS, SITES, by_label, dock_last, frames, from_frames, save, shuffled, towns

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


def test_an_index_is_no_name_and_survives_sorting(build):
    tables = {name: pd.DataFrame(table.to_numpy()) for name, table in frames().items()}
    assert numbers(build(tables)) == numbers(towns())
    shuffled_rows = tables["customers_demand"].iloc[[2, 0, 3, 1]]
    with pytest.raises(InputError, match="numbered out of order"):  # 0 to 3 may leave out the dock, 4
        build(tables | {"customers_demand": shuffled_rows})
    tables["customers_return_rate"].index += 1
    found = build(tables | {"customers_demand": shuffled_rows.set_axis(shuffled_rows.index + 1)})
    assert numbers(found) == numbers(towns()) and instance_to_dict(found)["format"] == "vrp-rcd/1"


def only_matrices_labelled(tables):
    return {
        name: table if name.endswith(("distance", "time")) else pd.DataFrame(table.to_numpy())
        for name, table in tables.items()
    }


def test_the_dock_is_the_one_node_that_every_process_has(build):
    assert numbers(build(only_matrices_labelled(dock_last(frames())))) == numbers(towns())


def customers_alone(dock):
    tables = only_matrices_labelled(relabelled(dock_last(frames()), {DOCK: dock}))
    return {name: table for name, table in tables.items() if name.startswith(("customers", "defect"))}


def test_a_dock_that_is_labelled_so(build):
    assert build(customers_alone("Depot")).customers.names[:2] == ("Depot", "Lyon")


@pytest.mark.parametrize("label", ["Depot Tours", "DC Shoes", "Tours"])
def test_the_dock_is_never_guessed(build, label):
    with pytest.raises(InputError, match=r"nothing says which of the rows of customers.distance.* is the dock"):
        build(customers_alone(label))


@pytest.mark.parametrize("dock", ["Depot", "Warehouse"])
def test_a_site_whose_row_is_lost_does_not_become_the_dock(tmp_path, dock):
    tables = {name: table for name, table in relabelled(frames(), {DOCK: dock}).items() if name[0] in "cd"}
    for name in ("customers_demand", "customers_return_rate"):
        tables[name] = tables[name].reindex([dock, *SITES["customers"][:-1]], fill_value=0)
    assert "is the dock" in refusal(save(tmp_path, tables))


def test_only_one_table_may_add_a_word_to_its_labels(build):
    tables = relabelled(frames(), {product: f"{product} Lyon" for product in PRODUCTS})
    other = tables["outlets_demand"].rename(columns=lambda label: label.replace("Lyon", "Paris"))
    with pytest.raises(InputError, match="'boots Lyon'"):
        build(tables | {"outlets_demand": other})


def test_the_parameter_dock(tmp_path):
    found = read(save(tmp_path, customers_alone(DOCK), "horizon,500\ndock,tours\n")).customers
    assert found.names == towns().customers.names and (found.time == towns().customers.time).all()
    assert "the parameter dock is 'Nice'" in refusal(save(tmp_path, {}, "horizon,500\ndock,Nice\n"))
    assert "lack the label 'Tours'" in refusal(save(tmp_path, frames(), "horizon,500\ndock,Lyon\n"))


def test_a_changed_process_does_not_forget_that_its_dock_is_unknown():
    tables = {name.removeprefix("customers_"): table for name, table in customers_alone(DOCK).items()}
    fields = {"defect_rate": tables.pop("defect_rate"), "capacity": 9}
    with pytest.raises(InputError, match="nothing says which"):
        Instance(customers=dataclasses.replace(Process(**tables), visit_all=True), **fields)
    named = Instance(customers=Process(**tables, names=[DOCK, *SITES["customers"]]), **fields)
    assert (named.customers.time == towns().customers.time).all()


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
        ("customers_demand", lambda table: table.rename({"Dijon": "Nice"}), "'Dijon'.* 'Nice' instead"),
        ("outlets_demand", lambda table: table.set_axis(["Ann", "Bob", "Cas"]), "'Metz'.* 'Ann' instead"),
        ("outlets_demand", lambda table: table.set_axis(["C1", "C2", "C3"]), "'Metz'.* 'C1' instead"),
        ("outlets_demand", lambda table: table.T, "transposed"),
        ("outlets_time", lambda table: table.set_axis(table.columns[::-1], axis=1), "zeros are on the diagonal"),
    ],
)
def test_a_label_that_does_not_match_is_named(build, name, change, message):
    with pytest.raises(InputError, match=message):
        build(frames() | {name: change(frames()[name])})


def test_letter_case_and_the_form_of_an_accent_make_no_difference(build):
    table = frames()["customers_demand"].rename({"Nîmes": "Ni\u0302mes", "Lyon": " LYON"}).iloc[::-1]
    assert by_label(build(frames() | {"customers_demand": table})) == by_label(towns())


def unlabelled(table):
    return pd.DataFrame(table.to_numpy())


@pytest.mark.parametrize(
    ("tables", "name", "doubt"),
    [
        (frames() | {"customers_demand": frames()["customers_demand"].iloc[::-1]}, "customers_return_rate", "order"),
        (frames() | {"outlets_demand": frames()["outlets_demand"].iloc[:, ::-1]}, "outlets_return_rate", "order"),
        (dock_last(frames()), "outlets_time", "the dock is not first"),
    ],
)
def test_position_does_not_decide_where_labels_differ_in_their_order(build, tables, name, doubt):
    with pytest.raises(InputError, match=f"{doubt}.*{name.partition('_')[2]}.* have no labels to match"):
        build(tables | {name: unlabelled(tables[name])})


FIRMS = dict(zip(PRODUCTS, ["Zed", "Acme", "Moss"]))


def with_firms(firms):
    return frames() | relabelled({name: table for name, table in frames().items() if "suppliers" in name}, firms)


@pytest.mark.parametrize("firms", [FIRMS, {"boots": "Boots Co"}, dict(zip(PRODUCTS, ["S2", "S1", "S3"]))])
def test_suppliers_with_names_of_their_own_are_not_matched_by_position(build, firms):
    with pytest.raises(InputError, match=r"nothing says who supplies which product.*product_suppliers"):
        build(with_firms(firms))


def test_suppliers_that_are_numbered_follow_their_products(build):
    assert numbers(build(with_firms(dict(zip(PRODUCTS, ["S1", "S2", "S3"]))))) == numbers(towns())


@pytest.mark.parametrize("seed", range(3))
def test_a_table_or_a_list_of_names_pairs_suppliers_with_products(tmp_path, seed):
    tables = shuffled(with_firms(FIRMS), seed)
    pairing = ",Supplier name,Product\n0,Moss,caps\n1,Zed,boots\n2,Acme,anoraks\n"
    in_files = read(save(tmp_path, tables | {"product_suppliers": pairing}))
    in_python = from_frames(tables | {"suppliers_names": [DOCK, *FIRMS.values()]}, product_names=PRODUCTS)
    expected = from_frames(with_firms(FIRMS) | {"suppliers_names": [DOCK, *FIRMS.values()]})
    assert by_label(in_files) == by_label(in_python) == by_label(expected)
    assert by_label(expected)["supplier of"] == sorted(FIRMS.items())
    assert "lack the label 'Mass'" in refusal(save(tmp_path, {"product_suppliers": pairing.replace("Moss", "Mass")}))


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


def test_an_index_that_may_name_the_dock():
    def customers(nodes, sites):
        matrix, amounts = pd.DataFrame(given.distance, nodes, nodes), pd.DataFrame(given.return_rate, sites)
        return Instance(customers=Process(matrix, matrix, amounts, amounts), defect_rate=[0] * 3, capacity=9).customers

    given = towns().customers
    assert sorted(customers(range(5), [0, 1, 3, 4]).distance[0]) == sorted(given.distance[2])
    with pytest.raises(InputError, match="nothing says which"):
        customers(range(1, 6), range(1, 5))


@pytest.mark.parametrize(
    ("headings", "metric", "expected"),
    [
        (["platform_lat", "platform_lon"], "great-circle", [51, 4]),
        (["platformLng", "platformLat"], "great-circle", [4, 51]),
        (["E", "N"], "great-circle", "call them latitude and longitude"),
        (["platform", "slat"], "great-circle", "call them latitude and longitude"),
        (["lat", "lon"], "euclidean", "but the metric is euclidean"),
        (["platform x", "platform y"], "euclidean", [51, 4]),
        (["y", "x"], "euclidean", [4, 51]),
    ],
)
def test_the_headings_of_coordinates_are_whole_words(tmp_path, headings, metric, expected):
    tables = {name: table for name, table in frames().items() if name.startswith("defect") or "customers_" in name}
    places = pd.DataFrame([[51, 4]] * 5, tables.pop("customers_distance").index, headings)
    save(tmp_path, tables | {"customers_coordinates": places}, f"horizon,500\nmetric,{metric}\n")
    if isinstance(expected, str):
        assert expected in refusal(tmp_path)
    else:
        assert read(tmp_path).customers.coordinates[0].tolist() == expected


def test_rows_that_are_destinations_are_refused_unless_the_matrix_is_symmetric(build):
    def turned(tables):
        return tables | {"outlets_time": tables["outlets_time"].rename_axis("destination")}

    assert by_label(build(turned(frames(symmetric=True)))) == by_label(towns(symmetric=True))
    with pytest.raises(InputError, match="does not say that the rows are origins"):
        build(turned(frames()))


def test_a_frame_of_percentages_is_refused():
    with pytest.raises(InputError, match="divide by 100"):
        from_frames(frames() | {"defect_rate": frames()["defect_rate"].set_axis(["defects (%)"], axis=1)})


def test_durations_are_not_taken_for_nanoseconds():
    with pytest.raises(InputError, match="is not a number"):
        Process(np.ones((2, 2)), np.full((2, 2), 90, "timedelta64[m]").astype("timedelta64[ns]"))
