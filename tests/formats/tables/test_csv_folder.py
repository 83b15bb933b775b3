import csv
import re

import pytest
from samples import clean, content, copy_folder, edit_table, refusal

from bnp_rcd import InputError, generate, read, write
from bnp_rcd.formats.instance_json import instance_from_dict


@pytest.fixture
def folder(tmp_path):
    return copy_folder(tmp_path)


def cells(change):
    return lambda rows: [[change(cell) for cell in row] for row in rows]


def bare(rows):
    return [row[1:] for row in rows[1:]]


def diagonal(mark):
    def change(rows):
        square = rows[1][0] == "dock"
        return [[mark if square and i == j > 0 else cell for j, cell in enumerate(row)] for i, row in enumerate(rows)]

    return change


def relabelled(label, corner=""):
    """With `label(i)` for the dock (0), and for site or product i."""

    def change(rows):
        def new(old):
            return label(int(old.split()[-1]) if old[-1].isdigit() else 0)

        header = rows[0][1:] if rows[0][1] == "defect rate" else map(new, rows[0][1:])
        return [[corner, *header], *([new(row[0]), *row[1:]] for row in rows[1:])]

    return change


def indexed_from_zero(rows):
    return [["", *range(len(rows[0]) - 1)], *([i, *row] for i, row in enumerate(bare(rows)))]


LAYOUTS = {
    "no labels": bare,
    "column labels only": lambda rows: [row[1:] for row in rows],
    "row labels only": lambda rows: rows[1:],
    "no corner": lambda rows: [rows[0][1:], *rows[1:]],
    "numbers as labels": relabelled(str),
    "numbers after the dock": relabelled(lambda i: i or "Depot"),
    "ids with gaps": relabelled(lambda i: [9000, 1050, 8400, 2000][i], "zip"),
    "a number in the corner": relabelled(str, "0"),
    "a data frame's index": indexed_from_zero,
    "id and name": lambda rows: [["id", *rows[0]], *([i, *row] for i, row in enumerate(rows[1:]))],
    "title": lambda rows: [["Data, in km"], ["Year", "2024"], [], *rows],
    "title and no labels": lambda rows: [["Data"], *bare(rows)],
    "notes": lambda rows: [*([*row, "checked"] for row in rows), [], ["Source: our survey"]],
    "empty rows and columns": lambda rows: [line for row in rows for line in (["", row[0], "", *row[1:], ""], [])],
    "empty diagonal": diagonal(""),
    "dashes on the diagonal": diagonal("-"),
    "large diagonal": diagonal("1E+99"),
    "empty diagonal and no labels": lambda rows: bare(diagonal("")(rows)),
    "empty diagonal and numbers as labels": lambda rows: relabelled(str)(diagonal("")(rows)),
    "spaces": cells(lambda cell: f" {cell}\xa0"),
}


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize("delimiter", ",;\t")
def test_layouts(folder, layout, delimiter):
    for path in folder.iterdir():
        edit_table(path, list if path.stem == "parameters" else LAYOUTS[layout], delimiter=delimiter)
    found = content(folder)
    if layout == "ids with gaps":
        assert found.pop("products") == ["1050", "8400"] and found["outlets"]["names"] == ["9000", "1050", "8400"]
        assert all(found[name].pop("names") for name in ("customers", "outlets", "suppliers"))
        found["format"] = "vrp-rcd/1"
    assert found == clean()


@pytest.mark.parametrize("layout", [list, bare])
@pytest.mark.parametrize("delimiter", ",;\t")
def test_decimal_commas(folder, layout, delimiter):
    commas = cells(lambda cell: cell.replace(".", ",").replace("1234", "1.234"))
    for path in folder.iterdir():
        shape = list if path.stem == "parameters" else layout
        edit_table(path, lambda rows, shape=shape: commas(shape(rows)), delimiter=delimiter)
    assert content(folder) == clean()


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16", "cp1252"])
def test_encodings_letter_case_and_export_names(folder, encoding):
    for path in list(folder.iterdir()):
        text = "sep=,\r" + path.read_text(encoding="utf-8-sig").upper().replace("LIÈGE", "Liège")
        path.unlink()
        path.with_name(f"Book 1 - {path.stem.replace('_', ' ').title()}.CSV").write_bytes(text.encode(encoding))
    assert content(folder) == clean()


def test_percentages_and_a_row_of_rates(folder):
    (folder / "defect_rate.csv").write_text("4.9%,2 %")
    edit_table(folder / "customers_return_rate.csv", cells(lambda cell: cell.replace("0.125", "12.5%")))
    assert content(folder) == clean()


def test_spaces_as_numpy_writes_them(folder):
    edit_table(
        folder / "outlets_time.csv", lambda rows: cells(lambda cell: f"{float(cell):e}")(bare(rows)), delimiter=" "
    )
    assert content(folder) == clean()


def test_a_number_with_two_readings(folder):
    def demand(first, second, delimiter):
        with (folder / "outlets_demand.csv").open("w", newline="") as file:
            csv.writer(file, delimiter=delimiter).writerows([[first, second], [1, 1]])

    for first, second, delimiter, value in [
        ("1,234", "0,5", ";", 1.234),
        ("1.234", "0,5", ";", 1234),
        ("1,234", "0.5", ",", 1234),
        ("1.234", "5", ",", 1.234),
    ]:
        demand(first, second, delimiter)
        assert read(folder).outlets.demand[0, 0] == value
    for first, delimiter in [("1,234", ","), ("1,234", ";"), ("1.234", ";")]:
        demand(first, "5", delimiter)
        assert f"outlets_demand.csv, row 1, column 1: '{first}' is ambiguous" in refusal(folder)


def test_tabs_leave_a_point_ambiguous(folder):
    (folder / "outlets_demand.csv").write_text("1.234\t8\n6\t5\n")
    assert "'1.234' is ambiguous" in refusal(folder)


def test_a_lone_column_with_thousands(tmp_path):
    write(generate((2, 2, 1)), tmp_path)
    for path in tmp_path.iterdir():
        edit_table(path, delimiter="\t")
    (tmp_path / "outlets_demand.csv").write_text("1,895.25\n2,100.5\n")
    assert read(tmp_path).outlets.demand.tolist() == [[1895.25], [2100.5]]


@pytest.mark.parametrize("tables", [["outlets_demand"], ["outlets_demand", "outlets_return_rate"]])
def test_a_transposed_table_that_would_fit(folder, tables):
    for table in tables:
        edit_table(folder / f"{table}.csv", lambda rows: zip(*rows))
    assert "outlets_demand.csv, the label 'outlet 1' shows that the table is transposed" in refusal(folder)


def test_values_on_the_left_of_their_keys(folder):
    edit_table(folder / "parameters.csv", lambda rows: map(reversed, rows))
    assert content(folder) == clean()


def test_numbers_that_could_be_labels_or_data_are_not_guessed(folder):
    (folder / "outlets_demand.csv").write_text("0,1\n3,8\n6,5\n")  # as pandas writes a heading
    assert content(folder) == clean()
    (folder / "outlets_demand.csv").write_text("4,7\n3,8\n6,5\n")
    assert "has 3 rows, but needs one for each of the 2 sites" in refusal(folder)
    (folder / "outlets_demand.csv").write_text("4,3,8\n7,6,5\n")
    assert "has 3 columns, but defect_rate has 2 products" in refusal(folder)


def test_a_heading_does_not_stand_in_for_a_missing_row(folder):
    (folder / "outlets_time.csv").write_text("0,1,2\n0,25,35\n25,0,20\n")
    assert "counts up like a heading" in refusal(folder)


@pytest.mark.parametrize(
    ("text", "place"),
    [
        ("site,product 1\ncustomer 1,4O\ncustomer 2,5\ncustomer 3,5", "row 2, column 2: '4O'"),
        ("site,product 1\ncustomer 1,tbd\ncustomer 2,5\ncustomer 3,5", "row 2, column 2: 'tbd'"),
        ("site,product 1\ncustomer 1,\ncustomer 2,5\ncustomer 3,5", "row 2, column 2: a number is missing"),
        ("site,product 1\ncustomer 1,4\ncustomer 2,?\ncustomer 3,5", "row 3, column 2: '?'"),
        ("site,product 1\ncustomer 1,4\ncustomer 2,5\ncustomer 3,?", "row 4, column 2: '?'"),
        ("4O\n5\n5", "row 1, column 1: '4O'"),
    ],
)
def test_a_row_with_no_good_cell_is_named(tmp_path, text, place):
    write(generate((3, 2, 1)), tmp_path)
    (tmp_path / "customers_demand.csv").write_text(text)
    assert f"customers_demand.csv, {place}" in refusal(tmp_path)


@pytest.mark.parametrize(
    "text",
    [
        "vehicles,capacity,distance_cost,vehicle_cost,horizon\n4,70,1.5,100,960",
        "Spring,2024\n,Horizon (min),Capacity,Vehicles,Distance cost,Vehicle cost\n0,960,70,4,1.5,100",
        "horizon,capacity,vehicles,distance_cost,vehicle_cost\n960,70,4,1.5,100\nmin,kg,,€/km,€",
        "vehicles,4 trucks\ncapacity,70 kg\ndistance_cost,€1.50\nvehicle_cost,100.00 EUR\nhorizon,960 min",
        "vehicles,4\ncapacity_kg,70\ndistance cost per km,1.5\nvehicle_cost,100,paid once a day\nhorizon,960",
    ],
)
def test_parameters_as_people_write_them(folder, text):
    (folder / "parameters.csv").write_text(text, encoding="utf-8")
    found = read(folder)
    values = found.vehicles, found.capacity, found.distance_cost, found.vehicle_cost, found.horizon
    assert values == (4, 70, 1.5, 100, 960)


def test_two_rows_of_parameters_are_refused(folder):
    text = "vehicles,capacity,distance_cost,vehicle_cost,horizon\n4,70,1,100,960\n5,80,1,100,960"
    (folder / "parameters.csv").write_text(text)
    assert "row 3, column 1: vehicles has a second value" in refusal(folder)


@pytest.mark.parametrize(
    ("encoding", "names"),
    [
        ("cp1252", ["Liège", "Nîmes", "Köln"]),
        ("cp1251", ["Москва", "Казань", "Самара"]),
        ("cp932", ["東京", "大阪、北", "名古屋"]),
        ("gb18030", ["北京", "上海", "广州"]),
        ("utf-16-le", ["Łódź", "東京", "Köln"]),
    ],
)
def test_labels_in_other_encodings(tmp_path, encoding, names):
    data = clean()
    data["customers"]["names"] = ["dock", *names]
    write(instance_from_dict(data | {"format": "vrp-rcd/2"}), tmp_path)
    for path in tmp_path.glob("customers*"):
        path.write_bytes(path.read_text(encoding="utf-8-sig").encode(encoding))
    found = read(tmp_path).customers
    assert found.demand.tolist() == data["customers"]["demand"]
    assert found.names == ("dock", *names) or encoding not in ("cp1252", "utf-16-le")


@pytest.mark.parametrize("layout", ["no labels", "column labels only", "row labels only"])
def test_tables_of_one_product(tmp_path, layout):
    write(generate((3, 2, 1)), tmp_path)
    expected = content(tmp_path)
    for path in tmp_path.iterdir():
        edit_table(path, list if path.stem == "parameters" else LAYOUTS[layout])
    assert content(tmp_path) == expected


@pytest.mark.parametrize(
    ("table", "old", "new", "message"),
    [
        ("customers_distance", "90,0,60,75", "90,0,60", "row 3, column 5: a number is missing"),
        ("customers_distance", "90,0,60,75", "90,0,60,75,1", "row 3, column 6: this row runs on"),
        ("customers_distance", "0,80", "0,8O", "row 2, column 3: '8O' is not a number"),
        ("customers_distance", "0,80", "0,80%", "'80%' is not a number"),
        ("customers_distance", "70,35,0\n", "70,3", "row 5, column 5: the last row is short"),
        ("customers_distance", "customer 3,50,70,35,0\n", "", "have the label 'customer 3', which the rows"),
        ("customers_distance", "to,dock,customer 1", "to,customer 1,dock", "labelled in another order than the rows"),
        ("suppliers_time", "60,35", "60,-35", "row 4, column 3: -35 is negative"),
        ("suppliers_time", "60,35", "60,#N/A", "row 4, column 3: '#N/A' is not a number"),
        ("outlets_return_rate", "0.3", "30", "row 3, column 2: 30 is above 1"),
        ("outlets_demand", "outlet 2,6,5\n", "", "lack the label 'outlet 2'"),
        ("outlets_demand", "outlet 1,", "dock,0,0\noutlet 1,", "have one for the dock"),
        ("outlets_demand", "6,5\n", "6,5\nTotal,9,13\n", "marks a total"),
        ("defect_rate", "0.049", "n/a", "row 2, column 2: 'n/a' is not a number"),
        ("defect_rate", "0.02", "2", "row 3, column 2: 2 is above 1"),
        ("parameters", "horizon", "horizn", "row 8, column 1: unknown key 'horizn': did you mean 'horizon'"),
        ("parameters", "horizon,960", "horizon,960\nHorizon,9", "'Horizon' is repeated"),
        ("parameters", "horizon,960", "horizon,soon", "row 8, column 2: horizon: 'soon' is not a number"),
        ("parameters", "horizon,960", "horizon,", "row 8, column 2: horizon: the value is missing: for no limit"),
        ("parameters", "horizon,960", "horizon,1.200", "row 8, column 2: horizon: '1.200' is ambiguous"),
        (
            "parameters",
            "horizon,960",
            "horizon,960\nmulti_trip,yes",
            "several routes in one process, which this solver does not",
        ),
        ("parameters", "horizon,960", "horizon,960\ntime_cost,3", "the key 'time_cost' is not supported"),
        ("parameters", "parameter,value", "toll,3", "row 1, column 1: the key 'toll' is not supported"),
        ("parameters", "horizon,960\n", "", "'horizon' is missing"),
        ("parameters", "1.5", "1,5", "distance_cost has a second value"),
        ("parameters", "rcd/1", "rcd/4\nnovelty,1", "newer than this release"),
    ],
)
def test_bad_input_names_its_place(folder, table, old, new, message):
    path = folder / f"{table}.csv"
    text = path.read_text(encoding="utf-8")
    assert old in text
    path.write_text(text.replace(old, new), encoding="utf-8")
    assert re.search(rf" {table}\.csv.*{re.escape(message)}", refusal(folder))


def test_missing_misnamed_and_other_files(folder, caplog):
    (folder / "notes.txt").write_text("to do")
    assert content(folder) == clean()
    assert "notes.txt is no table" in caplog.text
    (folder / "opening hours.csv").write_text("0,5")
    assert "describes time windows: give them as" in refusal(folder)
    (folder / "opening hours.csv").unlink()
    (folder / "outlets_time.csv").rename(folder / "outlet_tme.csv")
    assert "did you mean 'outlets_time'" in refusal(folder)
    (folder / "outlet_tme.csv").unlink()
    assert "'outlets_time' is missing" in refusal(folder)
    (folder / "outlets_time.csv").touch()
    assert "outlets_time.csv: the file is empty" in refusal(folder)


@pytest.mark.parametrize("text", ["1,2\n" * 5000, "1," * 5000, "1," * 50000], ids=["long", "wide", "very wide"])
def test_limits(folder, text):
    (folder / "outlets_time.csv").write_text(text)
    assert "limit of 1,000 sites" in refusal(folder)


def test_a_folder_with_tables_in_it_is_not_overwritten(folder):
    with pytest.raises(InputError, match="not empty"):
        write(read("paper-15-01"), folder)
    assert content(folder) == clean()


def test_parameters_with_no_values_name_the_cell_beside_a_key(tmp_path):
    folder = copy_folder(tmp_path)
    (folder / "parameters.csv").write_text("vehicles\ncapacity\ndistance_cost\nvehicle_cost\nhorizon\n")
    with pytest.raises(InputError, match="row 1, column 2"):
        read(folder)
