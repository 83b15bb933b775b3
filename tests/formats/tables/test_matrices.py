"""Matrices as people keep them: halves, a row for each pair, and words for no road."""

import csv
import math

import numpy as np
import pandas as pd
import pytest
from samples import content, refusal
from towns import by_label, dock_last, frames, save, shuffled, towns

from bnp_rcd import read, write
from bnp_rcd.formats.instance_json import instance_from_dict, instance_to_dict

AS_WRITTEN = "horizon,500\nas_written,yes\n"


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
@pytest.mark.parametrize("filler", [None, "-", "NA"])
def test_half_a_matrix(tmp_path, kept, filler):
    tables = with_matrices(half(HALVES[kept], filler), dock_last(frames(symmetric=True)))
    assert by_label(read(save(tmp_path, tables))) == by_label(towns(symmetric=True))


@pytest.mark.parametrize("kept", ["lower", "upper"])
def test_a_half_of_zeros_must_be_said_to_be_meant(tmp_path, kept):
    table = half(HALVES[kept], 0)(frames()["outlets_time"])
    assert "outlets_time.csv: one half of the matrix is all 0" in refusal(
        save(tmp_path, frames() | {"outlets_time": table})
    )
    assert (read(save(tmp_path, {}, AS_WRITTEN)).outlets.time == table.to_numpy()).all()


@pytest.mark.parametrize("kept", ["lower", "upper"])
def test_half_a_matrix_without_labels(tmp_path, kept):
    tables = with_matrices(
        lambda table: half(HALVES[kept], None)(table).to_csv(header=False, index=False), frames(True)
    )
    assert (read(save(tmp_path, tables)).customers.time == towns(symmetric=True).customers.time).all()


@pytest.mark.parametrize("name", ["mine.json", "mine.xlsx", "mine"])
def test_a_half_of_zeros_that_we_wrote_stands(tmp_path, caplog, name):
    data = instance_to_dict(towns())
    data["outlets"]["time"] = np.tril(data["outlets"]["time"]).tolist()
    write(instance_from_dict(data), tmp_path / name)
    assert content(tmp_path / name) == data and not caplog.text


def test_a_site_that_is_not_filled_in_is_refused_and_a_free_way_home_is_not(tmp_path):
    table = frames()["outlets_time"]
    assert "row 4, column 4: all of this site's" in refusal(
        save(tmp_path, frames() | {"outlets_time": table.assign(Brest=0)})
    )
    assert not read(save(tmp_path, {"outlets_time": table.assign(Tours=0)})).outlets.time[:, 0].any()


def test_a_half_of_zeros_that_is_pasted_into_our_template_is_refused(tmp_path):
    write(towns(), tmp_path)
    half(HALVES["lower"], 0)(frames()["outlets_time"]).rename_axis("from / to").to_csv(tmp_path / "outlets_time.csv")
    assert "one half of the matrix is all 0" in refusal(tmp_path)


@pytest.mark.parametrize(
    ("cell", "is_suspect"),
    [(1.467, True), (12.467, True), (1.25, True), (146.7, False), (0.467, False), (1.5, True), (4.5, False)],
)
def test_a_thousand_that_became_a_decimal(tmp_path, cell, is_suspect):
    table = frames()["outlets_distance"] * 20.0
    table.iloc[1, 2] = cell
    save(tmp_path, frames() | {"outlets_distance": table})
    if is_suspect:
        assert f"row 3, column 4: {cell} among larger whole numbers may stand for {1000 * cell:.0f}" in refusal(
            tmp_path
        )
        save(tmp_path, {}, AS_WRITTEN)
    assert read(tmp_path).outlets.distance[1, 2] == cell


@pytest.mark.parametrize(
    ("title", "corner", "is_refused"),
    [
        ("", "to \\ from", True),
        ("", "from → / to ↓", True),
        ("", "hacia \\ desde", True),
        ("Columns are origins\n", "", True),
        (",From\n", "", True),
        ("", "from → to", False),
        ("", "to → / from ↓", False),
        ("Columns are destinations; rows are origins\nTo and from each site\n", "", False),
    ],
)
def test_rows_must_be_origins(tmp_path, title, corner, is_refused):
    save(tmp_path, frames() | {"outlets_time": title + frames()["outlets_time"].rename_axis(corner).to_csv()})
    if is_refused:
        assert "does not say that the rows are origins" in refusal(tmp_path)
    else:
        assert by_label(read(tmp_path)) == by_label(towns())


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
    "a row's number first": lambda table: pairs(table).rename_axis("row").to_csv(),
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


def test_pairs_under_headings_that_we_do_not_know(tmp_path):
    def saved(tables):
        text = pairs(tables["outlets_time"], ("hacia", "desde", "valor")).to_csv(index=False)
        return save(tmp_path, tables | {"outlets_time": text})

    assert by_label(read(saved(frames(symmetric=True)))) == by_label(towns(symmetric=True))
    assert "'hacia' and 'desde' do not say which way a row goes" in refusal(saved(frames()))


@pytest.mark.parametrize(
    "layout",
    [
        lambda rows: rows.to_csv(index=False),
        lambda rows: rows.iloc[::-1, ::-1].to_csv(),
        lambda rows: rows.to_csv(index=False, header=False),
        lambda rows: rows.set_axis(["Filiale", "Ware", "Wert"], axis=1).to_csv(index=False, sep=";"),
    ],
)
def test_a_row_for_each_site_and_product(tmp_path, layout):
    def rows(table):
        return layout(pairs(table, ("site", "product", "value")))

    tables = with_matrices(rows, frames(), ("demand", "return_rate"))
    assert by_label(read(save(tmp_path, tables))) == by_label(towns())


def test_a_site_and_a_product_need_just_one_row(tmp_path):
    rows = pairs(frames()["outlets_demand"], ("site", "product", "demand"))
    for changed, message in [
        (rows.iloc[:-1], "no row gives the site 'Caen' with the product 'caps'"),
        (rows.iloc[[*range(9), 0]], "row 11: the site 'Metz' with the product 'boots' has had a value in row 2"),
    ]:
        assert message in refusal(save(tmp_path, frames() | {"outlets_demand": changed.to_csv(index=False)}))


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda rows: rows[:2] + rows[3:], "no row gives the way from 'Tours' to 'Metz'"),
        (lambda rows: [*rows, "Tours,Metz,999"], "row 18: the way from 'Tours' to 'Metz' has had a value in row 3"),
        (lambda rows: [*rows[:2], *rows[3:], "Tours,Metz,-4"], "row 17, column 3: -4 is negative"),
        (lambda rows: [*rows, "Tours,Metz,"], "row 18, column 3: a number is missing"),
        (lambda rows: ["from,to,distance", *rows[1:]], "needs one column for the time"),
    ],
)
def test_bad_pairs_are_named(tmp_path, change, message):
    rows = PAIRS["plain"](frames()["outlets_time"]).splitlines()
    assert message in refusal(save(tmp_path, frames() | {"outlets_time": "\n".join(change(rows))}))


@pytest.mark.parametrize("labels", ["names", "numbers"])
def test_the_short_header_of_r(tmp_path, labels):
    def written(table):
        if labels == "numbers":
            columns = [f"V{j + 1}" for j in range(table.shape[1])]
            table = pd.DataFrame(table.to_numpy(), range(1, len(table) + 1), columns)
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


@pytest.mark.parametrize("filler", ["NA", None])
def test_the_half_of_a_single_supplier_follows_the_others(tmp_path, filler):
    tables = {
        name: table.drop(index=["anoraks", "caps"], columns=["anoraks", "caps"], errors="ignore")
        for name, table in frames(True).items()
    }
    found = read(save(tmp_path, with_matrices(half(HALVES["lower"], filler), tables))).suppliers
    assert (found.distance == tables["suppliers_distance"].to_numpy()).all()


@pytest.mark.parametrize("labels", [["Dock", "D", "E", "I", "J"], ["Start", "West End", "B", "C", "E"]])
def test_a_matrix_is_not_taken_for_pairs_by_its_labels(tmp_path, labels):
    names = dict(zip(frames()["customers_time"], labels))
    tables = {name: table.rename(index=names, columns=names) for name, table in frames().items()}
    text = tables["customers_time"].to_csv(index=False)
    assert (read(save(tmp_path, tables | {"customers_time": text})).customers.time == towns().customers.time).all()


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
        ("3\ntbd\n7", "row 2, column 1: 'tbd' is not a number"),
        ("service,3", [3, 3, 3]),
        ("Paris,3", "lack the label 'Metz'"),
        ("Caen,3", "lack the label 'Metz'"),
        ("site,stop (h)\nCaen,3\nMetz,1\nBrest,2", "is in hours, and horizon is in minutes"),
    ],
)
def test_service_times(tmp_path, text, expected):
    save(tmp_path, frames() | {"outlets_service_time": text}, "horizon (min),500\n")
    assert (
        expected in refusal(tmp_path)
        if isinstance(expected, str)
        else read(tmp_path).outlets.service_time.tolist() == expected
    )


@pytest.mark.parametrize(("cell", "expected"), [("0", 0), ("NA", math.inf), ("", "a number is missing")])
def test_one_cell_of_a_tiny_matrix_is_no_half(tmp_path, cell, expected):
    tables = {"defect_rate": "0", "customers_demand": "5", "customers_return_rate": "1"}
    save(tmp_path, tables | {"customers_distance": "0,7\n7,0", "customers_time": f"0,7\n{cell},0"})
    assert expected in refusal(tmp_path) if cell == "" else read(tmp_path).customers.time[1, 0] == expected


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
