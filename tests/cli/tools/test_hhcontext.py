import hashlib
import threading
from functools import partial
from http.server import HTTPServer, SimpleHTTPRequestHandler
from pathlib import Path

import pytest

from hmmer_mpi.cli.tools import hhcontext
from hmmer_mpi.hh.profiles import context

from helpers.support import run_ours

FILES = {"context_data.crf": b"for searches\n", "context_data.lib": b"for column states\n"}


class QuietHandler(SimpleHTTPRequestHandler):
    def log_message(self, *_):
        pass


@pytest.fixture
def home(tmp_path, monkeypatch):
    """Sets up a machine without the library, and a folder `mirror` with two small files that stand in for it."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("HHLIB", raising=False)
    monkeypatch.setenv("XDG_DATA_HOME", str(tmp_path / "share"))
    monkeypatch.setattr(context, "SYSTEM_FOLDER", tmp_path / "absent")
    monkeypatch.setattr(hhcontext, "UPSTREAM", "absent")
    monkeypatch.setattr(hhcontext, "SHA256", {name: hashlib.sha256(text).hexdigest() for name, text in FILES.items()})
    Path("mirror").mkdir()
    for name, text in FILES.items():
        Path("mirror", name).write_bytes(text)
    return tmp_path / "share" / "hmmer-mpi"


@pytest.fixture
def server(home, monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    with HTTPServer(("127.0.0.1", 0), partial(QuietHandler, directory=Path("mirror").absolute())) as httpd:
        threading.Thread(target=httpd.serve_forever, args=(0.01,)).start()
        monkeypatch.setattr(hhcontext, "UPSTREAM", f"http://127.0.0.1:{httpd.server_port}")
        yield
        httpd.shutdown()


def test_the_library_is_fetched_only_when_asked_for_and_is_then_found(home, server):
    before = run_ours("hhcontext")
    assert before.status == 1
    assert "hmmer-mpi hhcontext --download" in before.stderr
    assert not home.exists()
    assert run_ours("hhcontext", "--download").status == 0
    assert {name: context.find_context_file(name).read_bytes() for name in FILES} == FILES
    assert run_ours("hhcontext").stdout.split() == [str(home / name) for name in FILES]


def test_a_site_installs_from_a_folder_for_all_who_set_hhlib(home, monkeypatch):
    assert run_ours("hhcontext", "--from", "mirror", "--hhlib", "site").status == 0
    monkeypatch.setenv("HHLIB", "site")
    assert context.find_context_file() == Path("site/data/context_data.crf")
    assert not home.exists()


@pytest.mark.parametrize("words", [["--download"], ["--from", "mirror"]])
@pytest.mark.parametrize(
    ("spoil", "cause"), [(Path.unlink, "cannot be read"), (lambda p: p.write_text("x"), "its checksum")]
)
def test_a_missing_or_wrong_file_installs_nothing(home, server, words, spoil, cause):
    spoil(Path("mirror/context_data.lib"))
    run = run_ours("hhcontext", *words)
    assert run.status == 1
    assert f"context_data.lib: {cause}" in run.stderr
    assert not home.exists()


def test_the_checksums_are_those_of_the_real_library(context_library, tmp_path):
    assert run_ours("hhcontext", "--from", context.find_context_file().parent, "--hhlib", tmp_path).status == 0
