from decimal import ROUND_CEILING, ROUND_FLOOR, ROUND_HALF_UP, Decimal, localcontext

import numpy as np
import pytest
from samples import refusal

from bnp_rcd import read


@pytest.fixture
def saved(tmp_path):
    def save(kind, points):
        nodes = "".join(f"{i} {x} {y}\n" for i, (x, y) in enumerate(points, 1))
        demands = "".join(f"{i + 1} {int(i > 0)}\n" for i in range(len(points)))
        head = f"DIMENSION: {len(points)}\nCAPACITY: 9\nEDGE_WEIGHT_TYPE: {kind}\n"
        (path := tmp_path / "mine.vrp").write_text(f"{head}NODE_COORD_SECTION\n{nodes}DEMAND_SECTION\n{demands}EOF\n")
        return path

    return save


@pytest.mark.parametrize(
    ("kind", "mode", "divisor", "step"),
    [
        ("EUC_2D", ROUND_HALF_UP, 1, (3, 4)),
        ("CEIL_2D", ROUND_CEILING, 1, (3, 4)),
        ("FLOOR_2D", ROUND_FLOOR, 1, (3, 4)),
        ("ATT", ROUND_CEILING, 10, (10, 30)),
    ],
)
def test_rounding_is_exact_on_the_coordinates_as_written(saved, kind, mode, divisor, step):
    points = [(Decimal(1231 + step[0] * i) / 10, Decimal(77 + step[1] * i) / 10) for i in range(25)]
    with localcontext(prec=60):
        exact = [[(((a - c) ** 2 + (b - d) ** 2) / divisor).sqrt() for c, d in points] for a, b in points]
    expected = [[int(distance.to_integral_value(mode)) for distance in row] for row in exact]
    assert read(saved(kind, points)).customers.distance.tolist() == expected
    in_floats = read(saved(kind, points), rounding="none").customers.distance
    assert in_floats == pytest.approx(np.array(exact, float))
    assert [[int(Decimal(x).to_integral_value(mode)) for x in row] for row in in_floats.tolist()] != expected


def test_geo_reads_degrees_and_minutes(saved):
    # A degree of TSPLIB's sphere is 111.32 km, and its rule adds 1 before it cuts the decimals off.
    assert read(saved("GEO", [(0, 0), (0.30, 0), (0, -1.30)])).customers.distance[0].tolist() == [0, 56, 167]
    assert "more than 60 minutes" in refusal(saved("GEO", [(50.85, 4.35), (51.2, 4.4)]))


@pytest.mark.parametrize(
    ("kind", "points", "rounded", "message"),
    [
        ("EUC_2D", [(50.85, 4.35), (50.87, 4.39)], 0, "changes them by 100%"),
        ("EUC_2D", [(50.8, 4.3), (50.9, 4.4)], 0, "changes them by 100%"),
        ("CEIL_2D", [(50.85, 4.35), (50.87, 4.39)], 1, "For latitudes and longitudes"),
        ("EUC_2D", [("30.25", "40.0"), ("37.0", "52.0")], 14, ""),
        ("EUC_2D", [(0, 0), (1, 1)], 1, ""),
    ],
)
def test_rounding_that_ruins_the_distances_must_be_asked_for(saved, kind, points, rounded, message):
    path = saved(kind, points)
    assert read(path, rounding="none").customers.distance[0, 1] != rounded
    assert read(path, rounding="nearest").customers.distance[0, 1] == rounded
    assert message in refusal(path) if message else read(path).customers.distance[0, 1] == rounded


def test_exact_2d_is_never_rounded(saved):
    assert read(saved("EXACT_2D", [(0, 0), (1, 1)])).customers.distance[0, 1] == 2**0.5
