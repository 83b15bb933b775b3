"""A fault in the cache costs a compilation, and nothing else."""

import errno
import os

import pytest
from numba.core import caching

from bnp_rcd.runtime import kernel_cache, kernels


def double(value):
    return 2 * value


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.setattr(kernels, "_cache_folder", lambda module: str(tmp_path / "cache"))
    kernel_cache._warn_unsaved.cache_clear()
    return tmp_path / "cache"


def compiles(value=21):
    """Whether the kernel is compiled for this type of argument, when it is used as a new process would use it."""
    kernel = kernels.kernel(double)
    assert kernel(value) == 2 * value
    return bool(kernel.stats.cache_misses)


def flip_a_bit(content):
    middle = len(content) // 2
    return content[:middle] + bytes([content[middle] ^ 1]) + content[middle + 1 :]


DAMAGE = {
    "empty": lambda content: b"",
    "cut short": lambda content: content[: len(content) // 2],
    "zeros": lambda content: bytes(len(content)),
    "one bit": flip_a_bit,
}


@pytest.mark.parametrize("ending", ["nbi", "nbc"])
@pytest.mark.parametrize("damage", DAMAGE)
def test_a_damaged_file_is_compiled_again_and_mended(folder, ending, damage):
    assert compiles()
    (path,) = folder.rglob(f"*.{ending}")
    path.write_bytes(DAMAGE[damage](path.read_bytes()))
    assert [compiles(), compiles()] == [True, False]


def test_the_code_for_other_types_is_never_run(folder):
    assert compiles(21) and compiles(0.25)
    for_integers, for_floats = sorted(folder.rglob("*.nbc"))
    for_floats.write_bytes(for_integers.read_bytes())
    assert [compiles(0.25), compiles(0.25), compiles(21)] == [True, False, False]


@pytest.mark.parametrize("ending", [".nbi", ".nbc"])
def test_a_disk_that_fills_gives_one_warning_and_leaves_no_part_of_a_file(folder, monkeypatch, caplog, ending):
    def filling(path, mode):
        if ending in path and mode == "wb":
            with open(path, mode) as file:
                file.write(b"a start")
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))
        return open(path, mode)

    with monkeypatch.context() as full:
        full.setattr(caching, "open", filling, raising=False)
        assert compiles() and compiles()
    assert caplog.text.count("cannot be saved (No space left") == 1
    assert not list(folder.rglob(f"*{ending}*"))
    assert [compiles(), compiles()] == [True, False]


@pytest.mark.parametrize("ending", ["nbi", "nbc"])
def test_a_file_that_can_be_neither_read_nor_replaced(folder, caplog, ending):
    assert compiles()
    (path,) = folder.rglob(f"*.{ending}")
    path.unlink()
    path.mkdir()
    assert compiles() and "cannot be saved" in caplog.text


def test_a_folder_that_cannot_be_made_is_not_replaced_by_one_that_could_go_stale(folder, caplog):
    folder.touch()
    assert compiles() and compiles()
    assert "cannot be saved" in caplog.text
