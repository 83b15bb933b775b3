"""The rules of a real dock in JSON, in tables and in data frames."""

import datetime
import json
import math
import pickle
from dataclasses import replace

import numpy as np
import openpyxl
import pandas as pd
import pytest
from oracle import MIXES, random_instance, with_rules
from samples import SAMPLES, content, edit_table, refusal

from bnp_rcd import InputError, Instance, Process, Resource, read, write
from bnp_rcd.formats.digests import data_digest
from bnp_rcd.formats.instance_json import instance_to_dict

SAMPLE = SAMPLES / "instance-3.json"
DAY = read(SAMPLE)


@pytest.fixture
def edited(tmp_path):
    def edit(old, new):
        text = SAMPLE.read_text()
        assert old in text
        (path := tmp_path / "day.json").write_text(text.replace(old, new))
        return path

    return edit


@pytest.fixture
def folder(tmp_path):
    write(DAY, tmp_path / "day")
    return tmp_path / "day"


def rewrite(folder, table, old, new):
    text = (folder / f"{table}.csv").read_text()
    assert old in text
    (folder / f"{table}.csv").write_text(text.replace(old, new))


def test_times_of_day_count_from_the_clocks_start():
    assert DAY.customers.time_windows.tolist() == [[30, 240], [0, 90], [0, math.inf]]
    assert DAY.outlets.time_windows.tolist() == [[300, math.inf], [0, 540]]
    again = pickle.loads(pickle.dumps(DAY))
    assert replace(again, clock_start="7:30 am", time_unit="h").customers.time_windows[0].tolist() == [1, 4.5]
    in_numbers = replace(DAY, customers=replace(DAY.customers, time_windows=[[30, 240], [0, 90], None]))
    assert data_digest(in_numbers) == data_digest(DAY)
    assert replace(in_numbers, clock_start="06:00").customers.time_windows[0].tolist() == [30, 240]


def test_the_digest_tells_service_from_driving_where_there_are_windows():
    moved = replace(DAY.customers, time=DAY.customers.duration, service_time=None)
    assert data_digest(replace(DAY, customers=moved)) != data_digest(DAY)


@pytest.mark.parametrize("name", ["day.json", "day.xlsx", "day"])
def test_every_form_reads_back(tmp_path, name):
    drawn = [with_rules(random_instance(seed, 3, 2, 2), rules, seed) for seed, rules in enumerate(MIXES[::-5])]
    in_numbers = replace(DAY, outlets=replace(DAY.outlets, time_windows=[[1 / 3, 2], None]), time_unit="seconds")
    by_speed = replace(DAY, customers=replace(DAY.customers, time=None), speed=20, time_unit="seconds")
    for instance in (DAY, in_numbers, by_speed, *drawn):
        write(instance, tmp_path / name, force=True)
        assert content(tmp_path / name) == instance_to_dict(instance)
    assert instance_to_dict(DAY) == json.loads(SAMPLE.read_text())


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ('"time_windows"', '"Time Windows"'),
        ('"limit": 6', '"Limit": "6,0", "arcs": null'),
        ("[2, 1, 4]", '["2", 1, "4"]'),
        ('"arcs": "distance"', '"arcs": "Distance"'),
        ("[0, 3, 4]", '["-", "3", 4]'),
        ('"handling_time": 20', '"handlingTime": "20"'),
        ("[1.5, 1]", '["1,5", "1"]'),
        ("[null, null]", "null"),
        ('"17:00"', '"5 pm"'),
        ('"suppliers": {', '"suppliers": {"time_windows": null, "resources": null,'),
    ],
)
def test_other_spellings_in_json(edited, old, new):
    assert content(edited(old, new)) == content(SAMPLE)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('"12:00"', '"08:00"', "site 1 (Antwerp) closes at 08:00, before it opens at 08:30"),
        (
            '["08:30", "12:00"], ["07:00", "09:30"]',
            "[1, 2], [9, 5]",
            "site 2 (Ghent) closes at 5, before it opens at 9",
        ),
        ('"09:30"', '"07:30"', "site 2 (Ghent) closes at 07:30, before the clock starts at 08:00"),
        ('"12:00"', "12", "site 1 (Antwerp): must be a time of day"),
        (", [null, null]", "", "has 2 windows, but needs one for each of the 3 sites after the dock, from 1 (Antwerp)"),
        ("[2, 1, 4]", "[2, -1, 4]", "resources.pallets.sites, row 2: site 2 (Ghent): -1 is negative"),
        ("[0, 3, 4]", "[0, 3, -4]", "from dock to 2 (Mons): -4 is negative"),
        ("[0, 3, 4]", "[0, 3, null]", "the road from dock to 2 (Mons) is open"),
        ('"distance"}', '"distance"}, {"name": "stops", "limit": 2}', "'stops' is one too many"),
        ('"limit": 6', '"limt": 6', "did you mean 'limit'"),
        ('"clock_start": "08:00",', "", "clock_start: is needed"),
        ('"time_unit": "minutes",', "", "time_unit: is needed"),
        ('"handling_time"', '"fleet"', "'fleet' describes a mixed fleet, which this solver does not support"),
        ('"handling_time"', '"time_windows"', "give them as a process's 'time_windows'"),
        ('"reuse_vehicles"', '"reuse"', "set 'reuse_vehicles'"),
        ('"time_windows"', '"time_window"', "did you mean 'time_windows'"),
    ],
)
def test_bad_json_names_the_site(edited, old, new, message):
    assert message in refusal(edited(old, new))


def test_tables_are_matched_by_label_and_heading(folder):
    for table in ("customers_time_windows", "customers_resource_sites", "outlets_resource_arcs_1", "product_size"):
        edit_table(folder / f"{table}.csv", lambda rows: [["Our data"], [], rows[0], *rows[:0:-1]], delimiter=";")
    edit_table(folder / "outlets_time_windows.csv", lambda rows: [[row[2], row[0], row[1], "note"] for row in rows])
    rewrite(folder, "customers_time_windows", "none", "")
    assert content(folder) == content(SAMPLE)


def test_a_spreadsheets_time_cells(tmp_path):
    write(DAY, path := tmp_path / "day.xlsx")
    book = openpyxl.load_workbook(path)
    for cell in (cell for sheet in book for row in sheet for cell in row if ":" in str(cell.value)):
        cell.value = datetime.time.fromisoformat(cell.value)
    book.save(path)
    assert content(path) == content(SAMPLE)


def test_units_of_the_new_tables(folder):
    rewrite(folder, "parameters", "time_unit,minutes\n", "")
    assert "time_unit: is needed" in refusal(folder)
    for process in DAY.processes:
        (folder / f"{process}_time.csv").rename(folder / f"{process}_time (min).csv")
        (folder / f"{process}_distance.csv").rename(folder / f"{process}_distance (km).csv")
    rewrite(folder, "customers_service_time", "service time", "service time (min)")
    rewrite(folder, "parameters", "horizon,720", "horizon,12 h")
    rewrite(folder, "parameters", "handling_time,20", "handling_time,1200 s")
    rewrite(folder, "customers_resources", "300", "300000 m")
    (folder / "customers_demand.csv").rename(folder / "customers_demand (pieces).csv")
    rewrite(folder, "product_size", "size", "size (kg)")
    rewrite(folder, "parameters", "capacity,70", "capacity,0.07 t")
    assert content(folder) == content(SAMPLE)


@pytest.mark.parametrize(
    ("table", "old", "new", "message"),
    [
        ("customers_time_windows", "12:00", "08:00", "row 2, column 3: site 1 (Antwerp) closes at 08:00, before"),
        ("customers_time_windows", "09:30", "07:30", "row 3, column 3: site 2 (Ghent) closes at 07:30, before the"),
        ("customers_time_windows", "12:00", "closed", "site 1 (Antwerp): must be a time of day"),
        ("customers_time_windows", "Ghent,07:00,09:30\n", "", "lack the label 'Ghent'"),
        ("customers_time_windows", "12:00", "12:00,14:00", "column 4: this column has no heading"),
        ("customers_time_windows", "12:00", "12:00\nAntwerp,13:00,17:00", "have the label 'Antwerp' more often than"),
        ("customers_time_windows", "08:30,12:00", "-,-", "row 2, column 2: two dashes may mean always open or closed"),
        ("outlets_time_windows", "13:00,none\nMons,none,17:00", "0,0\nMons,none,none", "would count from clock_start"),
        ("customers_time_windows", "opens,closes", "a,b", "needs the heading site, opens, closes"),
        ("outlets_time_windows", ":00", "", "would count from clock_start"),
        ("customers_resource_sites", "Ghent,1", "Ghent,-1", "row 3, column 2: site 2 (Ghent): -1 is negative"),
        ("customers_resource_sites", "Ghent,1", "Ghent,1 t", "'1 t' is no plain number"),
        ("customers_resource_sites", "pallets", "boxes", "needs the heading site, pallets, range"),
        ("customers_resources", "distance", "distance\nstops,2", "row 4: 'stops' is one too many"),
        ("customers_resources", "distance", "", "nothing uses 'range'"),
        ("customers_resources", "distance", "km", "must be distance, time, or the name of a table"),
        ("customers_resources", "6", "6 t", "needs a plain number"),
        ("customers_resources", "300", "300 m", "is in m, and"),
        ("outlets_resources", "outlets_resource_arcs_1", "time", "no row of the table 'outlets_resources' uses"),
        ("outlets_resource_arcs_1", "0,3,4", "0,3,-4", "row 2, column 4: from dock to 2 (Mons): -4 is negative"),
        ("outlets_resource_arcs_1", "from / to", "to \\ from", "does not say that the rows are origins"),
        ("product_size", "1.5", "0", "row 2, column 2: must be above 0"),
        ("parameters", "horizon,720", "horizon,20:00", "the day's length or its end"),
        ("parameters", "clock_start,08:00", "clock_start,8", "must be a time of day"),
        ("customers_time", "from / to", "from / to (h)", "time_unit is in minutes, and customers_time.csv is in hours"),
    ],
)
def test_bad_tables_name_the_place(folder, table, old, new, message):
    rewrite(folder, table, old, new)
    assert message in refusal(folder)


def test_frames_are_matched_by_label():
    at = datetime.time
    windows = pd.DataFrame({"closes": [None, at(9, 30), at(12)], "opens": [np.nan, at(7), "8:30"]})
    windows.index = sites = ["Leuven", "Ghent", "Antwerp"]
    pallets = Resource("pallets", sites=pd.Series([4, 1, 2], sites), limit=6)
    nodes = list(DAY.outlets.names)
    toll = pd.DataFrame(DAY.outlets.resources[0].arcs, nodes, nodes).iloc[::-1, [1, 2, 0]]
    instance = replace(
        DAY,
        customers=replace(DAY.customers, time_windows=windows, resources=[pallets, DAY.customers.resources[1]]),
        outlets=replace(DAY.outlets, resources=[{"name": "toll", "arcs": toll, "limit": 12}]),
        product_size=pd.Series({"caps": 1, "boots": 1.5}),
    )
    assert instance_to_dict(instance) == instance_to_dict(DAY)
    with pytest.raises(InputError, match="needs just the columns opens and closes"):
        replace(DAY.customers, time_windows=windows.rename(columns={"opens": "a"}))
    with pytest.raises(InputError, match="lack the label 'Leuven'"):
        replace(DAY.customers, time_windows=windows[1:])
    for closes in (pd.to_timedelta([9, 10, 12], "h"), pd.to_datetime(["2026-01-05 12:00"] * 3)):
        with pytest.raises(InputError, match="has dates or durations"):
            replace(DAY.customers, time_windows=windows.assign(closes=closes))


def test_lists_move_with_the_suppliers_and_series_of_pairs_are_matched():
    nodes = ["dock", "caps", "boots"]
    matrix = pd.DataFrame(1 - np.eye(3), nodes, nodes)
    for windows in ([None, (1, 2)], pd.Series({"caps": None, "boots": (1, 2)})):
        suppliers = Process(matrix, matrix, time_windows=windows, resources=[Resource("r", sites=[5, 7], limit=9)])
        rates = pd.Series({"boots": 0, "caps": 0})
        customers = Process(np.ones((2, 2)), np.ones((2, 2)), [[1, 1]], [[1, 1]])
        made = Instance(customers=customers, suppliers=suppliers, defect_rate=rates, capacity=9).suppliers
        assert made.names == ("dock", "boots", "caps")
        assert made.time_windows.tolist() == [[1, 2], [0, math.inf]] and made.resources[0].sites.tolist() == [7, 5]
