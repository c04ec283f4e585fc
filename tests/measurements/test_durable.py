import errno
import os
import stat

import pytest

from measurements.durable import whole_file


@pytest.fixture(params=["links", "no links"])
def path(request, tmp_path, monkeypatch):
    def refuse(*names):
        raise OSError(errno.EPERM, os.strerror(errno.EPERM))

    if request.param == "no links":
        monkeypatch.setattr(os, "link", refuse)
    return tmp_path / "kept"


def test_the_first_of_two_writers_wins_and_no_draft_stays(path):
    def write_while_a_rival_does():
        with whole_file(path, replace=False) as file:
            file.write(b"second")
            with whole_file(path, replace=False) as rival:
                rival.write(b"first")

    with pytest.raises(FileExistsError):
        write_while_a_rival_does()
    assert (path.read_bytes(), stat.S_IMODE(path.stat().st_mode)) == (b"first", 0o600)
    assert list(path.parent.iterdir()) == [path]


def test_a_file_is_replaced_only_by_a_whole_one(tmp_path):
    (path := tmp_path / "kept").write_bytes(b"old")
    with pytest.raises(TypeError), whole_file(path, replace=True) as file:
        file.writelines([b"half", None])
    assert {each: each.read_bytes() for each in tmp_path.iterdir()} == {path: b"old"}
    with whole_file(path, replace=True, mode=0o644) as file:
        file.write(b"new")
    assert (path.read_bytes(), stat.S_IMODE(path.stat().st_mode)) == (b"new", 0o644)
