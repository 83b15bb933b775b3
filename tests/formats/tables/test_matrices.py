"""Matrices as people keep them: halves, a row for each pair, h:mm, words for no road, and units in titles."""

import csv
import math

import numpy as np
import pandas as pd
import pytest
from samples import content, refusal
from towns import by_label, dock_last, frames, save, shuffled, towns

from bnp_rcd import read, solve, write
from bnp_rcd.formats.instance_json import instance_from_dict, instance_to_dict


def with_matrices(change, tables, keys=("distance", "time")):
    return {name: change(table) if name.endswith(keys) else table for name, table in tables.items()}


def half(kept, filler):
    return lambda table: table.astype(object).where(kept(len(table)), filler)


HALVES = {
    "lower": lambda size: np.tri(size, dtype=bool),
    "upper": lambda size: np.tri(size, dtype=bool).T,
    "strictly lower": lambda size: np.tri(size, k=-1, dtype=bool),
    "strictly upper": lambda size: np.tri(size, k=-1, dtype=bool).T,
}


@pytest.mark.parametrize("kept", HALVES)
@pytest.mark.parametrize(("filler", "warning"), [(None, ""), ("-", ""), ("NA", "is all NA"), (0, "is all 0")])
def test_half_a_matrix(tmp_path, caplog, kept, filler, warning):
    tables = with_matrices(half(HALVES[kept], filler), dock_last(frames(symmetric=True)))
    assert by_label(read(save(tmp_path, tables))) == by_label(towns(symmetric=True))
    assert warning in caplog.text if warning else not caplog.text


@pytest.mark.parametrize("kept", ["lower", "upper"])
def test_half_a_matrix_without_labels(tmp_path, kept):
    tables = with_matrices(
        lambda table: half(HALVES[kept], None)(table).to_csv(header=False, index=False), frames(True)
    )
    assert (read(save(tmp_path, tables)).customers.time == towns(symmetric=True).customers.time).all()


@pytest.mark.parametrize("name", ["mine.json", "mine.xlsx", "mine"])
def test_a_half_of_zeros_that_we_wrote_stands_with_a_warning(tmp_path, caplog, name):
    data = instance_to_dict(towns())
    data["outlets"]["time"] = np.tril(data["outlets"]["time"]).tolist()
    write(instance_from_dict(data), tmp_path / name)
    solve(instance := read(tmp_path / name))
    assert instance_to_dict(instance) == data
    assert caplog.text.count("outlets.time: one half of the matrix is all 0") == 1
    solve(instance_from_dict(data))
    assert caplog.text.count("outlets.time: one half of the matrix is all 0") == 2


@pytest.mark.parametrize(("cell", "warned"), [(1.467, True), (146.7, False), (0.467, False)])
def test_a_thousand_that_became_a_decimal(tmp_path, caplog, cell, warned):
    table = frames()["outlets_distance"] * 20.0
    table.iloc[1, 2] = cell
    assert read(save(tmp_path, frames() | {"outlets_distance": table})).outlets.distance[1, 2] == cell
    assert ("outlets.distance: 1.467 is read as a decimal" in caplog.text) == warned


@pytest.mark.parametrize("word", ["inf", "Inf", "∞", "NA", "null", "closed", 2**63 - 1, "9.22337203685478E+18"])
def test_words_for_no_road(tmp_path, word):
    table = frames()["customers_time"].astype(object)
    table.iloc[0, 4] = table.iloc[4, 1] = word
    closed = read(save(tmp_path, frames() | {"customers_time": table})).customers.closed
    assert np.argwhere(closed).tolist() == [[0, 4], [4, 1]]


def test_a_ring_of_one_way_roads_is_no_half(tmp_path):
    tables = {name: table for name, table in frames().items() if name.startswith(("customers", "defect"))}
    tables = {
        name: table.drop(index=["Nîmes", "Dijon"], columns=["Nîmes", "Dijon"], errors="ignore")
        for name, table in tables.items()
    }
    tables["customers_time"] = "0,5,NA\nNA,0,6\n7,NA,0\n"
    assert read(save(tmp_path, tables)).customers.time.tolist() == [
        [0, 5, math.inf],
        [math.inf, 0, 6],
        [7, math.inf, 0],
    ]


def test_a_site_may_be_called_na(tmp_path):
    tables = {name: table.rename(index={"Lyon": "NA"}, columns={"Lyon": "NA"}) for name, table in frames().items()}
    found = read(save(tmp_path, tables)).customers
    assert found.names[1] == "NA" and (found.time == towns().customers.time).all()


def pairs(table, heading=("from", "to", "value")):
    return pd.DataFrame([(a, b, table.loc[a, b]) for a in table.index for b in table.columns], columns=list(heading))


PAIRS = {
    "plain": lambda table: pairs(table).to_csv(index=False),
    "with an index": lambda table: pairs(table, ("origin_id", "destination_id", "total")).to_csv(),
    "no heading": lambda table: pairs(table).to_csv(index=False, header=False),
    "another language": lambda table: pairs(table, ("von", "nach", "Wert")).to_csv(index=False, sep=";"),
    "to before from": lambda table: pairs(table)[["to", "from", "value"]].to_csv(index=False),
    "shuffled, without loops": lambda table: (
        pairs(table).query("value > 0").sample(frac=1, random_state=0).to_csv(index=False)
    ),
    "a title and a note": lambda table: f"Roads\n\n{pairs(table).to_csv(index=False)}\nSource: ours\n",
    "stacked by pandas": lambda table: table.stack().to_csv(),
    "stacked, with an index": lambda table: table.stack().reset_index().to_csv(),
    "plurals": lambda table: (
        pairs(table, ("sources", "destinations", "x"))[["destinations", "sources", "x"]]
        .rename(columns={"x": "value"})
        .to_csv()
    ),
    "the value first, and a remark": lambda table: pairs(table)[["value", "to", "from"]].assign(note="ok").to_csv(),
    "from R": lambda table: pairs(table).to_csv(sep=" ", index_label=False, quoting=csv.QUOTE_NONNUMERIC),
}


@pytest.mark.parametrize("layout", PAIRS)
def test_a_row_for_each_pair(tmp_path, layout, caplog):
    assert by_label(read(save(tmp_path, with_matrices(PAIRS[layout], shuffled(frames(), 2))))) == by_label(towns())
    assert not caplog.text


def test_pairs_with_both_values_or_one_way_only(tmp_path):
    tables = frames(symmetric=True)
    both = pairs(tables["outlets_distance"], ("from", "to", "distance_km"))
    both["duration (min)"] = pairs(tables["outlets_time"])["value"]
    text = both[both["from"] < both["to"]].to_csv(index=False)
    assert by_label(read(save(tmp_path, tables | {"outlets_distance": text, "outlets_time": text}))) == by_label(
        towns(True)
    )
    assert "in minutes, and the horizon is in hours" in refusal(save(tmp_path, {}, "horizon (h),8\n"))


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda rows: rows[:2] + rows[3:], "no row gives the way from 'Tours' to 'Metz'"),
        (lambda rows: [*rows, "Tours,Metz,999"], "row 18: the way from 'Tours' to 'Metz' has had another value"),
        (lambda rows: [*rows, "Tours,Metz,-4"], "row 18, column 3: -4 is not from 0"),
        (lambda rows: [*rows, "Tours,Metz,"], "row 18, column 3: a number is missing"),
        (lambda rows: ["from,to,distance", *rows[1:]], "needs one column for the time"),
    ],
)
def test_bad_pairs_are_named(tmp_path, change, message):
    rows = PAIRS["plain"](frames()["outlets_time"]).splitlines()
    assert message in refusal(save(tmp_path, frames() | {"outlets_time": "\n".join(change(rows))}))


def test_hours_and_minutes(tmp_path, caplog):
    tables = with_matrices(lambda table: table.map(lambda x: f"{x // 60}:{x % 60:02}"), frames(True), ("time",))
    assert content(save(tmp_path, tables, "horizon,8:20:00\n")) == instance_to_dict(towns(symmetric=True))
    assert not caplog.text
    assert read(save(tmp_path, tables, "horizon,500\n")).horizon == 500
    assert "is in h:mm, so the horizon is taken to be in minutes" in caplog.text
    assert "in minutes (h:mm), and the horizon is in hours" in refusal(save(tmp_path, tables, "horizon,8,hours\n"))


@pytest.mark.parametrize("labels", ["names", "numbers"])
def test_the_short_header_of_r(tmp_path, labels):
    def written(table):
        if labels == "numbers":
            table = pd.DataFrame(table.to_numpy(), range(1, len(table) + 1), range(1, table.shape[1] + 1))
        return table.to_csv(sep=" ", index_label=False, quoting=csv.QUOTE_NONNUMERIC)

    found = read(save(tmp_path, {name: written(table) for name, table in frames().items()}))
    for key in ("distance", "demand", "return_rate"):
        assert (getattr(found.customers, key) == getattr(towns().customers, key)).all()


def test_ids_beside_names_match_the_ids_of_other_tables(tmp_path):
    table = frames()["customers_demand"].iloc[::-1]
    table.insert(0, "manager", ["Ann", "Bob", "Cas", "Dee"])
    assert by_label(read(save(tmp_path, frames() | {"customers_demand": table}))) == by_label(towns())


def test_titles_in_the_singular_and_with_units(tmp_path):
    titles = {
        "customers_distance": "Customer distances (km)",
        "customers_time": "customer travel times [min]",
        "outlets_distance": "outlet_distance_in_km",
        "outlets_return_rate": "Outlet return rates",
        "suppliers_time": "Durations suppliers",
        "defect_rate": "Defect rates",
    }
    tables = {titles.get(name, name): table for name, table in frames().items()}
    assert by_label(read(save(tmp_path, tables))) == by_label(towns())
    (tmp_path / "suppliers_distance.csv").rename(tmp_path / "suppliers_distance (miles).csv")
    assert "is in km, and suppliers_distance (miles).csv is in miles" in refusal(tmp_path)


@pytest.mark.parametrize("kept", HALVES)
@pytest.mark.parametrize("ids", [range(5), [9000, 1050, 8400, 2000, 3500]])
def test_half_a_matrix_with_numbers_as_labels(tmp_path, kept, ids):
    labels = dict(zip(frames()["customers_time"].index, ids))
    tables = {name: table for name, table in frames(symmetric=True).items() if name.startswith(("customers", "defect"))}
    tables = {name: table.rename(index=labels, columns=labels) for name, table in tables.items()}
    found = read(save(tmp_path, with_matrices(half(HALVES[kept], None), tables))).customers
    assert (found.time == towns(symmetric=True).customers.time).all()


@pytest.mark.parametrize("lower", [True, False])
def test_the_triangle_of_a_road_atlas(tmp_path, lower):
    triangle = half(HALVES["strictly lower"], None)(frames(symmetric=True)["customers_time"]).iloc[1:, :-1]
    tables = frames(symmetric=True) | {"customers_time": triangle if lower else triangle.T}
    assert by_label(read(save(tmp_path, tables))) == by_label(towns(symmetric=True))


@pytest.mark.parametrize("filler", ["NA", 0])
def test_the_half_of_a_single_supplier_follows_the_others(tmp_path, filler):
    tables = {
        name: table.drop(index=["anoraks", "caps"], columns=["anoraks", "caps"], errors="ignore")
        for name, table in frames(True).items()
    }
    found = read(save(tmp_path, with_matrices(half(HALVES["lower"], filler), tables))).suppliers
    assert (found.distance == tables["suppliers_distance"].to_numpy()).all()


@pytest.mark.parametrize("labels", [["Dock", "D", "E", "I", "J"], ["Start", "West End", "B", "C", "E"]])
def test_a_matrix_is_not_taken_for_pairs_by_its_labels(tmp_path, labels):
    text = frames()["customers_time"].set_axis(labels, axis=1).to_csv(index=False)
    assert (read(save(tmp_path, frames() | {"customers_time": text})).customers.time == towns().customers.time).all()


def test_a_row_of_units_under_the_heading(tmp_path):
    heading, *rows = frames()["outlets_demand"].iloc[:, ::-1].to_csv().splitlines()
    text = "\n".join([heading, ",kg,kg,kg", *rows])
    assert by_label(read(save(tmp_path, frames() | {"outlets_demand": text}))) == by_label(towns())


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("15", [15, 15, 15]),
        ("site,minutes\nCaen,3\nMetz,1\nBrest,2", [1, 2, 3]),
        ("Caen,Metz,Brest\n0:03,0:01,0:02", [1, 2, 3]),
        ("Caen,3", "lack the label 'Metz'"),
        ("site,stop (h)\nCaen,3\nMetz,1\nBrest,2", "is in hours, and the horizon is in minutes"),
    ],
)
def test_service_times(tmp_path, text, expected):
    save(tmp_path, frames() | {"outlets_service_time": text}, "horizon (min),500\n")
    assert (
        expected in refusal(tmp_path)
        if isinstance(expected, str)
        else read(tmp_path).outlets.service_time.tolist() == expected
    )


def test_a_list_of_products_that_is_not_ours_is_passed_over(tmp_path, caplog):
    assert by_label(read(save(tmp_path, frames() | {"product names": "boots,leather,2024\n"}))) == by_label(towns())
    assert "product names.csv is not read" in caplog.text


def test_a_short_header_of_numbers_over_a_triangle(tmp_path):
    tables = frames(symmetric=True)
    triangle = half(HALVES["strictly lower"], None)(pd.DataFrame(tables["outlets_time"].to_numpy()))
    found = read(save(tmp_path, tables | {"outlets_time": triangle.to_csv(index_label=False)}))
    assert by_label(found) == by_label(towns(symmetric=True))


def test_labels_on_the_right(tmp_path):
    tables = shuffled(frames(), 4)
    for name in ("customers_distance", "outlets_demand"):
        tables[name] = tables[name].assign(site=tables[name].index).to_csv(index=False)
    assert by_label(read(save(tmp_path, tables))) == by_label(towns())
