"""Whatever is done to a file, reading it gives a value or an InputError. FUZZ_ROUNDS=20000 searches for longer."""

import os
import random
import re
import zipfile

import pytest
from samples import INSTANCE, RESULT, SAMPLES, WORKBOOK, copy_folder

from bnp_rcd import InputError, check, read, read_result, write

ROUNDS = int(os.environ.get("FUZZ_ROUNDS", "300"))
WORDS = [
    *b"0 1 2 -1 1.5 1,234 1.234 5% 1e999 1e-999 1e308 99999999999999999999 NaN inf null true [] {} [[]] [[1]]".split(),
    *b'"" "x" "1" " , ; : [ ] { } - EOF dock name horizon DEPOT_SECTION EXPLICIT \\ud800'.split(),
    *(b"", b" ", b"\n", b"\t", b"\xff", b"\xff\xfe", b"\x00", b"\xe2\x80\xa8", b"9" * 5000),
]
VRPLIB = (
    b"NAME: a\nDIMENSION: 3\nCAPACITY: 9\nDISTANCE: 50\nEDGE_WEIGHT_TYPE: %s\nDEMAND_SECTION\n1 0\n2 4\n3 5\n"
    b"SERVICE_TIME_SECTION\n1 0\n2 1\n3 1\nDEPOT_SECTION\n1\n-1\nEOF\n"
)

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


def mutated(data, rng):
    for _ in range(rng.choice([1, 1, 2, 4])):
        parts = rng.choice([data.splitlines(keepends=True), re.findall(rb"[\w.]+|[^\w.]", data)]) or [b""]
        i, j = rng.randrange(len(parts)), rng.randrange(len(parts))
        word = rng.choice(WORDS)
        edits = [[word], [word], [word, parts[i]], [], [parts[j]], [parts[i]] * 2]
        parts[i : i + 1 if rng.random() < 0.95 else None] = rng.choice(edits)
        data = b"".join(parts)
    return data


def fuzz(save, load, rounds=ROUNDS):
    outcomes = set()
    for seed in range(rounds):
        path = save(random.Random(seed))
        try:
            load(path)
            outcomes.add("read")
        except InputError as error:
            assert str(error).startswith(f"{path}: ") and len(str(error)) < len(str(path)) + 500, seed
            outcomes.add("refused")
    assert outcomes == {"read", "refused"}


def one_file(path, data):
    def save(rng):
        path.write_bytes(mutated(data, rng))
        return path

    return save


@pytest.mark.parametrize(
    "data",
    [
        INSTANCE.read_bytes(),
        (SAMPLES / "instance-2.json").read_bytes(),
        VRPLIB % b"EUC_2D\nNODE_COORD_SECTION\n1 0 0\n2 3 4\n3 1.5 2",
        VRPLIB % b"EXPLICIT\nEDGE_WEIGHT_FORMAT: LOWER_ROW\nEDGE_WEIGHT_SECTION\n1\n2 3",
    ],
    ids=["json", "second format", "coordinates", "matrix"],
)
def test_instance_files(tmp_path, data):
    fuzz(one_file(tmp_path / "mine", data), read)


def test_results(tmp_path):
    def load(path):
        return (plan := read_result(path).plan) and check(instance, plan)

    instance = read(INSTANCE)
    fuzz(one_file(tmp_path / "mine", RESULT.read_bytes()), load)


def test_csv_folders(tmp_path):
    folder = copy_folder(tmp_path)
    files = {path: path.read_bytes() for path in sorted(folder.iterdir())}
    spoilt = []

    def save(rng):
        victim = rng.choice(list(files))
        while spoilt:
            path = spoilt.pop()
            path.write_bytes(files[path])
        victim.write_bytes(mutated(files[victim], rng))
        spoilt.append(victim)
        return folder

    fuzz(save, read)


def test_workbooks(tmp_path):
    with zipfile.ZipFile(WORKBOOK) as archive:
        members = {name: archive.read(name) for name in archive.namelist()}

    def save(rng):
        victim = rng.choice(list(members))
        with zipfile.ZipFile(tmp_path / "mine.xlsx", "w") as archive:
            for name, data in members.items():
                archive.writestr(name, mutated(data, rng) if name == victim else data)
        return tmp_path / "mine.xlsx"

    fuzz(save, read, ROUNDS // 5)


def test_tables_of_the_second_format(tmp_path):
    write(read(SAMPLES / "instance-2.json"), tmp_path)
    (tmp_path / "suppliers_distance.csv").write_text("from,to,km\n0,1,7\n0,2,9\n1,2,NA\n")
    (tmp_path / "suppliers_time.csv").write_text(",0,1,2\n0\n1,10 min\n2,10 min,inf\n")
    originals = {path: path.read_bytes() for path in sorted(tmp_path.iterdir())}

    def save(rng):
        spoilt = rng.choice(list(originals))
        for path, data in originals.items():
            path.write_bytes(mutated(data, rng) if path == spoilt else data)
        return tmp_path

    fuzz(save, read)
