import numpy as np
import pytest
import vrplib
from samples import content, refusal

from bnp_rcd import read

TEXT = """NAME : four
TYPE : CVRP
DIMENSION : 4
EDGE_WEIGHT_TYPE : EUC_2D
CAPACITY : 10
NODE_COORD_SECTION
1 0 0
2 3 4
3 2.5 0
4 1 1
DEMAND_SECTION
1 0
2 7
3 0
4 5
DEPOT_SECTION
1
-1
EOF
"""
MATRIX = [[0, 1, 2, 3], [1, 0, 4, 5], [2, 4, 0, 6], [3, 5, 6, 0]]


@pytest.fixture
def saved(tmp_path):
    def save(text, encoding="utf-8"):
        (path := tmp_path / "four.vrp").write_bytes(text.encode(encoding))
        return path

    return save


def explicit(layout, numbers, demands="1 0\n2 7\n3 0\n4 5", depot=1):
    return (
        f"DIMENSION: 4\nCAPACITY: 10\nEDGE_WEIGHT_TYPE: EXPLICIT\nEDGE_WEIGHT_FORMAT: {layout}\n"
        f"EDGE_WEIGHT_SECTION\n{numbers}\nDEMAND_SECTION\n{demands}\nDEPOT_SECTION\n{depot}\n-1\nEOF\n"
    )


def test_a_file_is_customers_alone(saved):
    instance = read(saved(TEXT))
    assert (list(instance.processes), instance.customers.visit_all) == (["customers"], True)
    assert (instance.vehicles, instance.horizon, instance.vehicle_cost, instance.capacity) == (None, None, 0, 10)
    assert (instance.customers.demand * instance.customers.return_rate).tolist() == [[7], [0], [5]]
    assert instance.customers.distance[0].tolist() == [0, 5, 3, 1]  # 2.5 rounds up, not to even


def test_unrounded_distances_are_the_librarys(saved):
    path = saved(TEXT)
    assert np.allclose(read(path, rounding="none").customers.distance, vrplib.read_instance(path)["edge_weight"])


def test_service_time_adds_to_time_only(saved):
    instance = read(saved(TEXT.replace("CAPACITY", "DISTANCE: 40\nSERVICE_TIME: 10\nVEHICLES: 2\nCAPACITY")))
    assert (instance.horizon, instance.vehicles) == (40, 2)
    assert (instance.customers.time - instance.customers.distance)[1].tolist() == [0, 0, 10, 10]


@pytest.mark.parametrize(
    "change",
    [
        str.lower,
        lambda text: text.replace("\n", " \r\n\r\n").replace(" ", "\t"),
        lambda text: "My test instance\n# made by hand\n" + text,
        lambda text: text.replace("TYPE : CVRP", "COMMENT: by GEOFFREY, see DEMAND_SECTION\nCOMMENT: again"),
        lambda text: text.replace("2.5", "2,5").replace("CAPACITY :", "CAPACITY"),
        lambda text: text.replace("2 7\n3 0", "3 0\n2 7").replace("1 0 0\n2 3 4", "2 3 4\n1 0 0"),
        lambda text: text.replace("EOF", ""),
        lambda text: text.replace("DEPOT_SECTION\n1\n-1\n", ""),
        lambda text: text.replace("\n1", "\n0").replace("\n2", "\n27").replace("\n3", "\n55").replace("\n4", "\n90"),
    ],
)
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_other_spellings(saved, change, encoding):
    assert content(saved(TEXT)) == content(saved(change(TEXT), encoding))


def test_words_after_coordinates_are_names(saved):
    assert read(saved(TEXT.replace("3 4", "3 4 SINT NIKLAAS"))).customers.names == ("1", "SINT NIKLAAS", "3", "4")


def test_one_longest_duration_for_all_vehicles(saved):
    assert read(saved(TEXT.replace("CAPACITY", "VEHICLES_MAX_DURATION : 40\nCAPACITY"))).horizon == 40


def test_coordinates_far_from_the_origin_keep_their_digits(saved):
    far = TEXT.replace("1 0 0\n2 3 4", "1 1000000000.5 0\n2 1000000003.5 4")
    assert read(saved(far), rounding="none").customers.distance[0, 1] == 5


@pytest.mark.parametrize(
    ("layout", "numbers"),
    [
        ("FULL_MATRIX", "1e99 1 2 3 1 9999\n4 5 2 4 inf 6 3 5 6 -1"),
        ("LOWER_ROW", "1 2 4 3 5 6"),
        ("UPPER_COL", "1 2 4 3 5 6"),
        ("UPPER_ROW", "1 2 3\n4 5\n6"),
        ("LOWER_DIAG_ROW", "0 1 0 2 4 0 3 5 6 0"),
        ("UPPER_DIAG_ROW", "0 1 2 3 0 4 5 0 6 0"),
    ],
)
def test_matrix_layouts(saved, layout, numbers):
    assert read(saved(explicit(layout, numbers))).customers.distance.tolist() == MATRIX


def test_a_depot_that_is_not_first_among_ids_with_gaps(saved):
    numbers = " ".join(map(str, range(16)))
    customers = read(saved(explicit("FULL_MATRIX", numbers, "5 3\n20 7\n31 0\n47 5", depot=31))).customers
    assert customers.distance.tolist() == [[0, 8, 9, 11], [2, 0, 1, 3], [6, 4, 0, 7], [14, 12, 13, 0]]
    assert customers.demand.tolist() == [[3], [7], [5]]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("CVRP", "VRPTW", "TIME_WINDOW_SECTION is missing"),
        ("CVRP", "OVRP", "open routes"),
        ("CVRP", "TSP", "TYPE 'TSP' is not supported"),
        ("DEPOT_SECTION", "TIME_WINDOW_SECTION\n1 0 9\nDEPOT_SECTION", "TIME_WINDOW_SECTION has 1 nodes"),
        ("DEPOT_SECTION", "BACKHAUL_SECTION\n1 0\nDEPOT_SECTION", "backhauls"),
        ("1\n-1", "1\n3\n-1", "several depots"),
        ("1\n-1", "9\n-1", "needs the id of a node"),
        ("1\n-1", "2\n-1", "the depot, node 2, has a demand of 7"),
        ("EUC_2D", "MAN_2D", "'MAN_2D' is not supported"),
        ("CAPACITY", "CAPACTY", "line 5: unknown keyword 'CAPACTY': did you mean 'capacity'"),
        ("CAPACITY : 10", "CAPACITY : 10\nCAPACITY : 20", "line 6: CAPACITY is repeated"),
        ("CAPACITY : 10", "", "CAPACITY is missing"),
        ("CAPACITY : 10", "CAPACITY : 1,000", "ambiguous"),
        ("CAPACITY : 10", "CAPACITY : 10\nDISTANCE : 0", "ambiguous"),
        ("DIMENSION : 4", "DIMENSION : 5", "has 4 nodes, but DIMENSION is 5"),
        ("DIMENSION : 4", "DIMENSION : 1000000", "1,000 sites"),
        ("2 7", "2 -7", "DEMAND_SECTION, node 2: -7 is negative"),
        ("2 7", "2 7 1", "line 13: a row of DEMAND_SECTION needs just an id and 1 number"),
        ("2 7", "2 7 pickup", "line 13: a row of DEMAND_SECTION needs just an id and 1 number"),
        ("3 4", "3 4 backhaul", "line 8: 'backhaul' is no node's own name"),
        ("CAPACITY : 10", "CAPACITY : 100 150 200", "line 5: needs one plain number, not '100 150 200'"),
        ("CAPACITY : 10", "CAPACITY : 100,150,200", "line 5: '100,150,200' is ambiguous"),
        ("3 4", "3 4 08:00-12:00", "is no node's own name"),
        ("3 4", "3 4 Depot", "node 2 is called the depot"),
        ("NAME", "MAX_STOPS 2\nNAME", "line 1: 'MAX_STOPS' describes a further limit"),
        ("EOF", "EOF\nTYPE : OVRP", "after EOF"),
        ("CVRP", "VRP (open)", "open routes"),
        ("CVRP", "CVRP with prices", "TYPE 'CVRP with prices' is not supported"),
        ("CAPACITY : 10", "CAPACITY : 10\nDISTANCE : 8\nVEHICLES_MAX_DURATION : 9", "two limits on a route"),
        ("EOF", "EOF\n5 3", "after EOF"),
        ("DIMENSION : 4", "DIMENSION : 5000\nwhat follows is never looked at", "1,000 sites"),
        ("2 7", "4 7", "node 4 is repeated"),
        ("2 7", "8 7", "node 8 is not in NODE_COORD_SECTION"),
        ("3 4", "3 nan", "line 8: 'nan' is not a finite number"),
        ("EOF", "EOF\nDISTANCE : 9", "after EOF"),
    ],
)
def test_refusals_name_the_cause(saved, old, new, message):
    assert message in refusal(saved(TEXT.replace(old, new)))


def test_a_bad_matrix_names_its_cell(saved):
    assert "row 2, column 3: -4 is negative" in refusal(saved(explicit("UPPER_ROW", "1 2 3 -4 5 6")))
    assert "one half of the matrix is all 0" in refusal(
        saved(explicit("FULL_MATRIX", "0 1 2 3 0 0 4 5 0 0 0 6 0 0 0 0"))
    )
    assert "is it the other half" in refusal(saved(explicit("LOWER_DIAG_ROW", "0 1 2 3 0 4 5 0 6 0")))
    assert "5 numbers, but UPPER_ROW needs 6" in refusal(saved(explicit("UPPER_ROW", "1 2 3 4 5")))


def test_no_cut_off_file_is_read(saved):
    for end in range(TEXT.index("-1") + 2):
        refusal(saved(TEXT[:end]))
