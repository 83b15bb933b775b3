import math
from fractions import Fraction

import numpy as np
import pytest
import vrplib
from samples import content, refusal

from bnp_rcd import read
from bnp_rcd.cli.frame import main
from bnp_rcd.formats.shipped import expand

SOLOMON = """three

VEHICLE
NUMBER     CAPACITY
  2         20

CUSTOMER
CUST NO.  XCOORD.   YCOORD.    DEMAND   READY TIME  DUE DATE   SERVICE   TIME

    0      0      0      0      0    100      0
    1      3      4      7     30     40     10
    2      1      2      5      0     12      5
    3      6      1      0     50     80     10
"""
VRPLIB = """NAME: three
TYPE: VRPTW
DIMENSION: 4
VEHICLES: 2
CAPACITY: 20
EDGE_WEIGHT_TYPE: EUC_2D
NODE_COORD_SECTION
1 0 0\n2 3 4\n3 1 2\n4 6 1
DEMAND_SECTION
1 0\n2 7\n3 5\n4 0
SERVICE_TIME_SECTION
1 0\n2 10\n3 5\n4 10
TIME_WINDOW_SECTION
1 0 100\n2 30 40\n3 0 12\n4 50 80
DEPOT_SECTION
1
EOF
"""


@pytest.fixture
def saved(tmp_path):
    def save(text, name="three.txt", encoding="utf-8"):
        (path := tmp_path / name).write_bytes(text.encode(encoding))
        return path

    return save


def test_a_solomon_file_is_what_the_library_reads(saved):
    instance, raw = read(saved(SOLOMON)), vrplib.read_instance(saved(SOLOMON), instance_format="solomon")
    customers = instance.customers
    assert (instance.name, instance.vehicles, instance.capacity, instance.horizon) == ("three", 2, 20, 100)
    assert np.allclose(customers.distance, raw["edge_weight"]) and (customers.time == customers.distance).all()
    assert (customers.time_windows == raw["time_window"][1:]).all() and (customers.service == raw["service_time"]).all()
    assert customers.visit_all and customers.demand.tolist() == [[7], [5], [0]]


@pytest.mark.parametrize(
    "text",
    [
        SOLOMON.lower().replace("\n", "\r\n"),
        SOLOMON.replace("  30 ", " 30.00 ").replace("three\n", "") + "EOF\n",
        SOLOMON.replace("VEHICLE\nNUMBER     CAPACITY\n  2         20", "VEHICLE NUMBER 2\nCAPACITY: 20"),
    ],
)
def test_other_spellings(saved, text):
    assert content(saved(SOLOMON)) == content(saved(text, encoding="utf-16"))


def test_vrplib_says_the_same_even_if_its_depot_opens_later(saved):
    later = VRPLIB.replace("1 0 100\n2 30 40\n3 0 12\n4 50 80", "1 0.1 100.1\n2 30.1 40.1\n3 0 12.1\n4 50.1 80.1")
    for text in (VRPLIB, later):
        assert content(saved(text), rounding="dimacs") == content(saved(SOLOMON), rounding="dimacs")


def test_a_longest_distance_is_a_resource(saved):
    [resource] = read(saved(VRPLIB.replace("CAPACITY", "VEHICLES_MAX_DISTANCE: 9\nCAPACITY"))).customers.resources
    assert (resource.arcs, resource.limit) == ("distance", 9)


def test_dimacs_cuts_exactly(saved):
    points = np.random.default_rng(0).integers(0, 12, (60, 2)) * 7  # in tenths, with many whole distances
    rows = "".join(f"{i} {x / 10} {y / 10} 0 0 99 0\n" for i, (x, y) in enumerate(points))
    distance = read(saved(SOLOMON[: SOLOMON.index("    0  ")] + rows), rounding="dimacs").customers.distance
    tenths = [[math.isqrt(int(((p - q) ** 2).sum())) for q in points] for p in points]
    assert [[Fraction(repr(cell)) * 10 for cell in row] for row in distance.tolist()] == tenths


def test_dimacs_cuts_a_listed_matrix(saved):
    listed = "EXPLICIT\nEDGE_WEIGHT_FORMAT: UPPER_ROW\nEDGE_WEIGHT_SECTION\n0.29 4.1 2.349 1 1 1"
    instance = read(saved(VRPLIB.replace("EUC_2D", listed)), rounding="dimacs")
    assert instance.customers.time[0].tolist() == [0, 0.2, 4.1, 2.3]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (SOLOMON.replace("30     40", "50     40"), "node 1 closes at 40, before it opens at 50"),
        (SOLOMON.replace("0    100", "20    100"), "node 2 closes at 12, before the depot opens at 20"),
        (SOLOMON.replace("80     10", "80"), "line 13: a row needs just 7 numbers"),
        (SOLOMON.replace(" 12 ", " x "), "line 12: 'x' is not a finite number"),
        (SOLOMON.replace("  2         20", "20"), "NUMBER and CAPACITY"),
        (SOLOMON.replace("DEMAND   READY TIME", "READY TIME  DEMAND"), "line 8: the columns must be"),
        (VRPLIB.replace("CAPACITY", "VEHICLES_MAX_DURATION: 50\nCAPACITY"), "would let a vehicle leave late"),
    ],
)
def test_refusals_name_the_cause(saved, text, message):
    assert message in refusal(saved(text))


def test_a_solution_is_checked_against_the_windows(saved, capsys):
    def checked(route):
        solution = saved(f"Route #1: {route}\nCost 15.2\n", "three.sol")
        return main(["check", str(saved(SOLOMON)), str(solution), "--round", "dimacs"]), capsys.readouterr().out

    assert checked("2 1 3")[0] == 0
    status, output = checked("3 1 2")
    assert status == 1 and "closes" in output


def test_a_solution_of_another_cost_is_told_the_rounding(saved, capsys):
    assert main(["check", str(saved(SOLOMON)), str(saved("Route #1: 2 1 3\nCost 15.2\n", "three.sol"))]) == 1
    assert "This check is under --round none" in capsys.readouterr().out


def test_a_folder_stands_for_its_solomon_files_and_not_for_its_notes(saved, tmp_path):
    saved("Three customers.", "notes.txt")
    members = [str(saved(SOLOMON, "a.TXT", "utf-16")), str(saved(SOLOMON, "b.txt"))]
    assert expand(tmp_path) == members
