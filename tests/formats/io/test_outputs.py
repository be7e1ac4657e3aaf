import io
import os
import stat
import tempfile
from contextlib import redirect_stdout
from pathlib import Path

import pytest

from hmmer_mpi.errors import HmmerMpiError
from hmmer_mpi.formats.io.outputs import append_output, open_output


def write(path, data="new"):
    with open_output(path) as output:
        output.write(data)


def test_a_file_gets_its_name_only_when_whole(tmp_path):
    path = tmp_path / ("é" * 120)
    with open_output(path) as output:
        output.write("é\udce9")
        output.write(b"!")
        assert not path.exists()
    assert path.read_bytes() == b"\xc3\xa9\xe9!"
    assert list(tmp_path.iterdir()) == [path]


@pytest.mark.parametrize("before", [{}, {"out": "old"}])
def test_a_failed_run_changes_nothing(tmp_path, before):
    for name, text in before.items():
        (tmp_path / name).write_text(text)

    def fail():
        with open_output(tmp_path / "out") as output:
            output.write("new" * 10_000)
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        fail()
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == before


def test_links_are_followed_and_permissions_kept(tmp_path):
    real, link = tmp_path / "real", tmp_path / "link"
    link.symlink_to("real")
    write(link, "old")
    (tmp_path / "plain").touch()
    assert real.stat().st_mode == (tmp_path / "plain").stat().st_mode
    real.chmod(0o640)
    write(link)
    assert link.is_symlink()
    assert (real.read_text(), stat.S_IMODE(real.stat().st_mode)) == ("new", 0o640)


@pytest.mark.parametrize(("name", "cause"), [("no/out", "directory does not exist"), (".", "Is a directory")])
def test_an_unwritable_path_fails_at_once(tmp_path, name, cause):
    with pytest.raises(HmmerMpiError, match=cause), open_output(tmp_path / name):
        pytest.fail("it was opened")


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="needs /dev/full")
def test_a_full_disk_is_an_error():
    with pytest.raises(HmmerMpiError, match="/dev/full: cannot write it: No space"):
        write("/dev/full")


def test_a_device_stays_a_device():
    write("/dev/null")
    assert Path("/dev/null").is_char_device()


def test_a_closed_pipe_passes_through():
    reading, writing = os.pipe()
    write(f"/dev/fd/{writing}")
    assert os.read(reading, 10) == b"new"
    os.close(reading)
    with pytest.raises(BrokenPipeError):
        write(f"/dev/fd/{writing}")
    os.close(writing)


def test_an_inherited_descriptor_keeps_its_position(tmp_path):
    with (tmp_path / "log").open("ab", buffering=0) as log:
        log.write(b"old ")
        (tmp_path / "link").symlink_to(f"/dev/fd/{log.fileno()}")
        write(tmp_path / "link")
    assert (tmp_path / "log").read_text() == "old new"


@pytest.mark.parametrize("path", [None, "-", "/dev/stdout"])
def test_standard_output(capsys, path):
    write(path)
    print("er")
    assert capsys.readouterr().out == "newer\n"


def test_a_standard_output_that_takes_only_text():
    with redirect_stdout(io.StringIO()) as notebook:
        write("-", "é\n")
    assert notebook.getvalue() == "é\n"


@pytest.mark.skipif(not os.access("/dev/shm", os.W_OK), reason="needs /dev/shm")
def test_a_file_in_shared_memory_is_added_to_like_any_other():
    with tempfile.TemporaryDirectory(dir="/dev/shm") as folder:
        append_output(f"{folder}/all", b"first ")
        append_output(f"{folder}/all", b"second")
        assert Path(folder, "all").read_text() == "first second"


def test_adding_to_a_stream_writes_to_it(capsys):
    for path in ("-", "/dev/null", "/dev/stdout"):
        append_output(path, b"x")
    assert capsys.readouterr().out == "xx"
