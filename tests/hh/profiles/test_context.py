import numpy as np
import pytest

from hmmer_mpi.errors import InputError, InputWarning
from hmmer_mpi.formats.hh.context_library import read_context_states
from hmmer_mpi.formats.hh.hhm import parse_hhm
from hmmer_mpi.hh.profiles import context
from hmmer_mpi.hh.profiles.hhmake import hhmake
from hmmer_mpi.hh.profiles.pseudocounts import with_matrix_pseudocounts, with_pseudocounts
from hmmer_mpi.options.hh.profiles import Admixture, PseudocountOptions

from helpers.hh_data import AMINO_ACIDS, family
from helpers.support import run_ours
from twins import hh_profiles as twins


def library_text(suffix, states=70, window=13, seed=1):
    rng, is_field = np.random.default_rng(seed), suffix == "crf"
    lines = ["CRF" if is_field else "ContextLibrary", f"SIZE\t{states}", f"LENG\t{window}"]
    for _ in range(states):
        prior = rng.uniform(0.1, 1) / states
        lines += (
            ["CrfState", f"BIAS\t{np.log(prior)}"] if is_field else ["ContextProfile", f"PRIOR\t{prior}", "ISLOG\tF"]
        )
        lines += [f"LENG\t{window}", "ALPH\t20", "\t".join(["WEIGHTS" if is_field else "PROBS", *AMINO_ACIDS])]
        for label in [*range(1, window + 1), *["PC"] * is_field]:
            column = rng.dirichlet([3] * 20)
            thousandths = 1000 * (np.log(column) if is_field else -np.log2(column))
            lines.append("\t".join(map(str, [label, *thousandths.astype(int)])))
        lines.append("//")
    return "\n".join(lines) + "\n"


@pytest.fixture(autouse=True)
def _own_cache_of_libraries(monkeypatch):
    """Made-up libraries would pile up in the user's cache."""
    stored = {}

    class Cache:
        @staticmethod
        def fetch(name, build):
            return stored[name] if name in stored else stored.setdefault(name, build())

    monkeypatch.setattr(context, "disk_cache", Cache)


@pytest.mark.parametrize(("suffix", "window"), [("crf", 13), ("lib", 13), ("crf", 1)])
@pytest.mark.parametrize(("length", "rows"), [(1, 1), (33, 1), (70, 30)])
def test_the_prediction_agrees_with_its_twin(tmp_path, suffix, window, length, rows):
    (path := tmp_path / f"a.{suffix}").write_text(library_text(suffix, window=window))
    profile = hhmake(family(1, length, rows).encode())
    counts = profile.frequencies[1:-1].astype(float) * profile.column_neff[1:, :1]
    mixed = with_pseudocounts(profile, PseudocountOptions(Admixture(1, 1, 1), context_file=str(path)))
    expected = twins.context_prediction(read_context_states(path, 1.6, 0.85), counts)
    np.testing.assert_allclose(mixed.frequencies[1:-1], expected, rtol=1e-4)  # float32 sums of 260 scores


@pytest.mark.parametrize(
    ("suffix", "options"), [("crf", "-pcm 2"), ("crf", "-pcm 3"), ("lib", "-pcm 2 -pcc 2 -csw 1.2")]
)
def test_the_pseudocounts_are_hh_suites(hhsuite, tmp_path, suffix, options):
    (library := tmp_path / f"a.{suffix}").write_text(library_text(suffix))
    (path := tmp_path / "a.a3m").write_text(family(2))
    words = ["-i", path, "-o", "stdout", "-v", "0", "-wg", "-cs", library, *options.split()]
    ours, theirs = (parse_hhm(run("hhmake", *words).stdout.encode(), "x") for run in (run_ours, hhsuite))
    np.testing.assert_allclose(ours.frequencies, theirs.frequencies, rtol=8e-4)  # a thousandth of a bit
    assert ours.has_pseudocounts


def test_a_library_is_parsed_again_only_if_it_has_changed(tmp_path, monkeypatch):
    def load():
        context.load_context_library.cache_clear()
        return len(context.load_context_library(str(path)).tables.biases)

    (path := tmp_path / "a.crf").write_text(library_text("crf", states=3))
    assert load() == 64
    path.write_text(library_text("crf", states=65))
    assert load() == 128
    monkeypatch.setattr(context, "read_context_states", None)
    assert load() == 128


def test_hhlib_comes_before_the_system_folder(tmp_path, monkeypatch):
    (tmp_path / "data").mkdir()
    (path := tmp_path / "data" / "context_data.crf").touch()
    monkeypatch.setenv("HHLIB", str(tmp_path))
    assert context.find_context_file() == path


def test_without_a_library_the_matrix_stands_in_with_one_warning(tmp_path, monkeypatch):
    monkeypatch.delenv("HHLIB", raising=False)
    monkeypatch.setattr(context, "SYSTEM_FOLDER", tmp_path)
    monkeypatch.setenv("XDG_DATA_HOME", str(tmp_path))
    context._tell_of_missing_library.cache_clear()
    profile, options = hhmake(family(3).encode()), PseudocountOptions()
    with pytest.warns(InputWarning, match="results will differ.*hmmer-mpi hhcontext --download") as warned:
        mixed = [with_pseudocounts(profile, options) for _ in range(2)]
    assert len(warned) == 1
    assert np.array_equal(mixed[1].frequencies, with_matrix_pseudocounts(profile, options.matrix).frequencies)


@pytest.mark.parametrize(
    ("text", "message"),
    [(library_text("crf", 2)[:-200], "cut short"), (">a\nACD\n", "expected a context library"), (None, "no such file")],
    ids=["cut", "fasta", "missing"],
)
def test_a_bad_library_is_refused(tmp_path, text, message):
    if text:
        (tmp_path / "a.crf").write_text(text)
    with pytest.raises(InputError, match=message):
        context.load_context_library(str(tmp_path / "a.crf"))
