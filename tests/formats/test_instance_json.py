import json

import pytest
from samples import clean, content, refusal

TEXT = json.dumps(clean(), indent=1, ensure_ascii=False)
LINE = json.dumps(clean())


@pytest.fixture
def path(tmp_path):
    return tmp_path / "mine.json"


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"])
@pytest.mark.parametrize("newline", ["\r\n", "\r"])
def test_any_encoding_and_line_end(path, encoding, newline):
    path.write_bytes(TEXT.replace("\n", newline).encode(encoding))
    assert content(path) == clean()


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ('"horizon"', '"HORIZON"'),
        ('"return_rate"', '"Return Rate"'),
        ('"vehicle_cost"', '"vehicleCost"'),
        ("0.049", '"4.9%"'),
        ("0.125", '"0,125"'),
        ("1234.5", '"1,234.5"'),
        ('"vehicles": 4', '"vehicles": 4.0'),
        ("[[0, 80", "[[null, 80"),
        ("[[0, 80", '[["", 80'),
        ("[[0, 80", "[[Infinity, 80"),
    ],
)
def test_other_spellings(path, old, new):
    assert old in LINE
    path.write_text(LINE.replace(old, new))
    assert content(path) == clean()


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('"horizon"', '"horizn"', "unknown key 'horizn': did you mean 'horizon'?"),
        ('"outlets"', '"outlet"', "did you mean 'outlets'?"),
        ('"time"', '"times"', "customers: unknown key 'times'"),
        ('"horizon": 960', '"horizon": 960, "horizon": 16', "'horizon' is repeated"),
        ('"horizon": 960', '"horizon": 960, "Horizon": 16', "'Horizon' is repeated"),
        ('"horizon": 960, ', "", "'horizon' is missing"),
        ("vrp-rcd/1", "vrp-rcd/9", "newer than this release"),
        ("vrp-rcd/1", "vrp-rcd-result/1", "where 'vrp-rcd/"),
        ("[90, 0, 60, 75]", "[90, 0, 60]", "customers.distance, row 2: has 3 numbers where 4"),
        ("[210, 0, 95]", "[210, 0, -95]", "suppliers.distance, row 2, column 3: -95 is negative"),
        ("1234.5", "NaN", "customers.distance, row 1, column 3: nan is not a number"),
        ("1234.5", "-1e999", "row 1, column 3: -inf is not finite"),
        ("1234.5", '"1,234"', "row 1, column 3: '1,234' is ambiguous"),
        ("1234.5", '"5%"', "only a rate"),
        ("1234.5", "true", "True is not a number"),
        ("1234.5", "9" * 5000, "too many digits"),
        ("0.3,", "30,", "outlets.return_rate, row 2, column 1: 30 is above 1"),
        ("[[3, 8], [6, 5]]", "[[3, 8]]", "outlets.demand: has 1 rows"),
        ("[6, 5]]", "[6, 5],]", "no comma before a closing bracket"),
        ("[6, 5]]", "[6, 5]] // units", "no comments"),
        ("1234.5", "[" * 100_000, "nested deeper"),
    ],
    ids=lambda value: value[:30],
)
def test_bad_input_names_its_place(path, old, new, message):
    assert old in LINE
    path.write_text(LINE.replace(old, new))
    assert message in refusal(path)


def test_every_cut_off_file_is_called_so(path):
    for end in range(1, len(LINE), 7):
        path.write_text(LINE[:end])
        assert "cut off" in refusal(path), LINE[:end]


def test_brackets_in_a_name_are_not_nesting(path):
    path.write_text(json.dumps(data := clean() | {"name": '\\"[' * 200}))
    assert content(path) == data
