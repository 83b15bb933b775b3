import datetime
import zipfile

import openpyxl
import pytest
import xlsxwriter
from samples import WORKBOOK, clean, content, refusal

from bnp_rcd import read, write
from bnp_rcd.formats import source
from bnp_rcd.formats.instance_json import instance_from_dict


def test_a_workbook_as_people_keep_it(tmp_path):
    book = openpyxl.load_workbook(WORKBOOK)
    book["customers_distance"]["B2"] = None
    book["customers_distance"]["C2"] = " 80 "
    book["customers_return_rate"]["B2"] = "25%"
    book["defect_rate"]["B2"].number_format = "0.0%"
    book["parameters"]["B9"] = False
    for sheet in book:
        sheet.title = sheet.title.replace("_", " ").title() + " "
        sheet.insert_rows(1, 3)
        sheet.insert_cols(1)
        sheet["B1"] = "Spring survey"
        sheet.merge_cells("B1:D1")
        sheet["Z500"].number_format = "0.00"
    book.create_sheet("Notes", 0)["A1"] = "Ask about the horizon"
    book.save(tmp_path / "mine.xlsx")
    assert content(tmp_path / "mine.xlsx") == clean()


@pytest.mark.parametrize(
    ("value", "cause"),
    [
        (datetime.date(2024, 5, 1), "is not a number"),
        (True, "is not a number"),
        ("#DIV/0!", "'#DIV/0!' is not a number"),
        ("1,234", "ambiguous"),
        ("1.467", "ambiguous: write 1467"),
        (None, "a number is missing"),
        (-1, "negative"),
    ],
)
def test_a_bad_cell_is_named(tmp_path, value, cause):
    book = openpyxl.load_workbook(WORKBOOK)
    book["outlets_time"]["D2"] = value
    book.save(tmp_path / "mine.xlsx")
    message = refusal(tmp_path / "mine.xlsx")
    assert "sheet 'outlets_time', row 2, column 4: " in message and cause in message


def test_a_name_is_not_written_as_a_formula(tmp_path):
    write(instance_from_dict(clean() | {"name": "=1+1\x07"}), tmp_path / "mine.xlsx")
    cell = openpyxl.load_workbook(tmp_path / "mine.xlsx")["parameters"]["B3"]
    assert (cell.value, cell.data_type) == (r"=1+1\x07", "s")


def test_a_cut_off_workbook(tmp_path):
    (tmp_path / "mine.xlsx").write_bytes(WORKBOOK.read_bytes()[:-100])
    assert "cut off" in refusal(tmp_path / "mine.xlsx")


def test_the_limit_is_on_the_unpacked_size(tmp_path, monkeypatch):
    monkeypatch.setattr(source, "MAX_BYTES", 10**6)
    with zipfile.ZipFile(tmp_path / "mine.xlsx", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/sharedStrings.xml", " " * (10**6 + 1))
    assert "unpacked, is larger than the limit" in refusal(tmp_path / "mine.xlsx")


def edited(tmp_path, sheet, **cells):
    book = openpyxl.load_workbook(WORKBOOK)
    for place, value in cells.items():
        book[sheet][place] = value
    book.save(tmp_path / "mine.xlsx")
    return tmp_path / "mine.xlsx"


def repacked(path, change):
    """The workbook with the bytes of each part passed through `change`."""
    with zipfile.ZipFile(path) as archive:
        parts = {name: change(archive.read(name)) for name in archive.namelist()}
    with zipfile.ZipFile(path, "w") as archive:
        for name, data in parts.items():
            archive.writestr(name, data)
    return path


def with_formulas(tmp_path, *values):
    """The sample by XlsxWriter, with formulas for the outlets' times of 25 and 35, and these saved values."""
    with xlsxwriter.Workbook(tmp_path / "mine.xlsx") as book:
        for sheet in openpyxl.load_workbook(WORKBOOK):
            copy = book.add_worksheet(sheet.title)
            for number, row in enumerate(sheet.values):
                copy.write_row(number, 0, row)
        for place, value in zip(("C2", "D2"), values):
            book.get_worksheet_by_name("outlets_time").write_formula(place, "=B3", value=value)
    return tmp_path / "mine.xlsx"


@pytest.mark.parametrize(("sheet", "place"), [("outlets_time", "D2"), ("parameters", "B8")])
def test_a_formula_without_a_value_is_refused(tmp_path, sheet, place):
    message = refusal(edited(tmp_path, sheet, **{place: "=5*10"}))
    assert f"sheet '{sheet}'" in message and f"({place}): this formula has not been worked out. Open" in message


def test_a_formula_counts_as_its_saved_value_unless_that_is_a_stand_in(tmp_path):
    assert content(with_formulas(tmp_path, 25, 35)) == clean()
    assert "row 2, column 4 (D2): this formula has not been worked out" in refusal(with_formulas(tmp_path, 25, 0))

    def as_saved_by_a_spreadsheet(data):
        return data.replace(b'fullCalcOnLoad="1"', b"")

    assert read(repacked(with_formulas(tmp_path, 25, 0), as_saved_by_a_spreadsheet)).outlets.time[0, 2] == 0
    assert "every formula gives 0" in refusal(repacked(with_formulas(tmp_path, 0, 0), as_saved_by_a_spreadsheet))


def test_an_error_for_the_horizon_is_not_taken_for_no_limit(tmp_path):
    assert "horizon: '#REF!' is not a number" in refusal(edited(tmp_path, "parameters", B8="#REF!"))


def test_cells_that_are_formatted_as_times(tmp_path):
    book = openpyxl.load_workbook(WORKBOOK)
    book["parameters"]["B8"] = datetime.timedelta(hours=26, seconds=30)
    for name in ("customers", "outlets", "suppliers"):
        for row in book[f"{name}_time"].iter_rows(min_row=2, min_col=2):
            for cell in row:
                cell.value = (datetime.datetime.min + datetime.timedelta(minutes=cell.value)).time()
    book.save(tmp_path / "mine.xlsx")
    assert content(tmp_path / "mine.xlsx") == clean() | {"horizon": 1560.5}
    assert "is in h:mm, and sheet" in refusal(edited(tmp_path, "outlets_time", D2=datetime.time(1, 30)))


def formatted(tmp_path, cells):
    """The sample with a value and a number format in each of some cells, by sheet and place."""
    book = openpyxl.load_workbook(WORKBOOK)
    for (sheet, place), (value, code) in cells.items():
        book[sheet][place] = value
        book[sheet][place].number_format = code
    for name in ("customers_time", "outlets_time", "suppliers_time"):
        book[name].title = f"{name} (min)"
    book.save(tmp_path / "mine.xlsx")
    return tmp_path / "mine.xlsx"


@pytest.mark.parametrize(
    ("days", "code"), [(1 - 1e-15, "h:mm"), (1 - 1e-9, "h:mm"), (1 - 1e-15, "[h]:mm"), (1, "h:mm")]
)
def test_a_whole_day_less_a_rounding_error(tmp_path, days, code):
    assert read(formatted(tmp_path, {("parameters", "B8"): (days, code)})).horizon == 1440


def test_a_unit_that_only_a_format_shows(tmp_path):
    cells = {("parameters", "B8"): (16, '0.0 "h"'), ("parameters", "B6"): (1.5, "[$€-407] #,##0.00")}
    cells |= {("defect_rate", "B1"): ("defects (%)", "@"), ("defect_rate", "B2"): (0.049, "0.0%")}
    assert content(formatted(tmp_path, cells | {("defect_rate", "B3"): (0.02, "0%")})) == clean()


def test_a_long_text_in_many_cells_is_refused_before_it_is_copied(tmp_path, monkeypatch):
    monkeypatch.setattr(source, "MAX_BYTES", 10**6)
    with xlsxwriter.Workbook(tmp_path / "mine.xlsx") as book:  # which keeps each different text once
        book.add_worksheet("parameters").write_column(0, 0, ["x" * 30_000] * 40)
    assert "sheet 'parameters', the text in the cells is larger than the limit" in refusal(tmp_path / "mine.xlsx")


def test_text_with_a_point_is_a_decimal_among_decimals(tmp_path):
    assert read(edited(tmp_path, "customers_distance", C2="1.467")).customers.distance[0, 1] == 1.467
    assert read(edited(tmp_path, "outlets_time", C2="1.467", D2="0,5")).outlets.time[0, 1] == 1467


@pytest.mark.parametrize("place", ["XFD1048576", "ZZ1048576", "XFD2"])
def test_a_stray_cell_does_not_exhaust_the_memory(tmp_path, place):
    assert "stray cell" in refusal(edited(tmp_path, "outlets_time", **{place: 1}))
