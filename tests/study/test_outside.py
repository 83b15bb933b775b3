"""A user's CSV of bounds and costs, however it was saved."""

import pytest

from bnp_rcd import InputError
from bnp_rcd.study.outside import read_claims


def claims(tmp_path, text, encoding="utf-8"):
    (path := tmp_path / "mine.csv").write_bytes(text.encode(encoding))
    return [(claim["instance"], claim["bound"], claim["kind"], claim["value"]) for claim in read_claims(path)]


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        ("instance,name,lower_bound,cost\ncafé,mine,8051.5,9000\n", "utf-8"),
        ("instance,lower_bound,cost,seconds\ncafé,8051.5,9000\n", "utf-8-sig"),
        ('instance,lower_bound,cost\ncafé,"8,051.5","9,000"\n', "utf-8"),
        ("sep=;\r\nMy results;;\r\n\r\nInstance;Lower Bound;Cost;\r\ncafé;8051,5;9.000;\r\n;;\r\n", "cp1252"),
        ("Cost\tlower-bound\tinstance\r\n9000\t8051.5\t café \r\n", "utf-16"),
    ],
)
def test_ways_of_saving(tmp_path, text, encoding):
    expected = [("café", "mine", "lower_bound", 8051.5), ("café", "mine", "cost", 9000)]
    assert claims(tmp_path, text, encoding) == expected


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "empty"),
        ("a,8051\n", "no row names the columns"),
        ("instance,name\na,b\n", "lower_bound or cost is needed"),
        ("instance,cost\n", "no row has a lower_bound or a cost"),
        ("instance,costs\na,1\n", "did you mean 'cost'"),
        ("instance,cost\na,8051,5\n", "row 2, column 3: '5' is under no heading"),
        ("instance;cost\na;8.051\n", "row 2, column cost: '8.051' is ambiguous"),
        ("instance,cost\n\na,nan\n", "row 3, column cost: 'nan' is not a number"),
        ("instance,cost\na,-3\n", "not a number from 0 up"),
        ("instance,lower_bound\na,3%\n", "not a number from 0 up"),
        ("instance,cost\n,3\n", "row 2: the instance is missing"),
        ("instance,cost\na,3\na,4\n", "row 3: 'mine' has a cost for 'a' already"),
    ],
)
def test_bad_files_are_named_with_place_and_cause(tmp_path, text, cause):
    with pytest.raises(InputError, match=rf"mine\.csv: .*{cause}"):
        claims(tmp_path, text)
