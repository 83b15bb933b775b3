import errno
import os

import pytest

from bnp_rcd import InputError
from bnp_rcd.formats.atomic import ensure_writable, write_atomically


def test_a_failed_write_leaves_the_earlier_file(tmp_path, monkeypatch):
    def full(_):
        raise OSError(errno.ENOSPC, "No space left on device")

    write_atomically(path := tmp_path / "out", "früher")
    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(InputError, match="out: cannot be written: No space"):
        write_atomically(path, b"later")
    assert path.read_text(encoding="utf-8") == "früher"
    assert list(tmp_path.iterdir()) == [path]


def test_links_and_permissions_are_kept(tmp_path):
    (real := tmp_path / "real").touch(mode=0o600)
    (link := tmp_path / "link").symlink_to(real)
    write_atomically(link, "new")
    assert (link.is_symlink(), real.read_text(), real.stat().st_mode & 0o777) == (True, "new", 0o600)


def test_a_pipe_is_written_to_and_not_replaced(tmp_path):
    os.mkfifo(pipe := tmp_path / "pipe")
    with open(os.open(pipe, os.O_RDONLY | os.O_NONBLOCK)) as end:
        write_atomically(pipe, "through")
        assert end.read() == "through"
    assert pipe.is_fifo()


@pytest.mark.parametrize(
    ("name", "cause"), [("", "is a folder"), ("new/", "is a folder"), ("no/out", "not exist"), ("x" * 300, "too long")]
)
def test_an_unwritable_path_is_found_beforehand(tmp_path, name, cause):
    ensure_writable(tmp_path / "fine")
    with pytest.raises(InputError, match=cause):
        ensure_writable(f"{tmp_path}/{name}")
    assert not list(tmp_path.iterdir())
