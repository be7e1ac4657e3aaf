"""A module that is dropped into a folder of formats works everywhere, and no format is imported before it is needed."""

import subprocess
import sys
from importlib import import_module
from pathlib import Path

import pytest

from hmmer_mpi.formats import registry
from hmmer_mpi.formats.registry import Declaration, declarations, load_format
from hmmer_mpi.modeling import stored_keys

ROOT = Path(__file__).parents[2]
CONTENTS = ("alignments", "sequences", "profiles")
TABBED = "#TABBED\nfirst\tMKVLEDWF\nsecond\tMK-LEEWF\n"

BARE_LINES = """
from hmmer_mpi.formats.records.sequences import Ragged, SequenceBlock
from hmmer_mpi.formats.registry import Signature
from hmmer_mpi.formats.sequences import SequenceFormat

def read_blocks(file, alphabet):
    names, rows = zip(*(line.split() for line in file.read_text().splitlines()))
    residues, blank = Ragged.of(row.translate(alphabet.codes.tobytes()) for row in rows), Ragged.of(b"" for _ in rows)
    yield SequenceBlock(alphabet, residues, Ragged.of(name[1:] for name in names), blank, blank)

FORMATS = [
    SequenceFormat(
        name="lines", title="lines", sample_residues=lambda head: head.split()[1::2], read_blocks=read_blocks,
        write="={} {}\\n".format, signatures=[Signature(rb"=", "a file of lines")],
    ),
]
"""
WRAPPED_PROFILES = """
from hmmer_mpi.formats.profiles import ProfileFormat, hmm_text
from hmmer_mpi.formats.registry import Signature

def split_records(file):
    yield hmm_text.text_record(file.read_text().partition(b"\\n")[2], file.name, 2)

FORMATS = [
    ProfileFormat(
        name="wrapped", split_records=split_records, signatures=[Signature(rb"WRAPPED", "a wrapped profile")],
        write=lambda profile: "WRAPPED\\n" + hmm_text.format_profile(profile),
    ),
]
"""


def tabbed_module():
    """The example of the guide for contributors is the module that is tested."""
    guide = (ROOT / "docs" / "contributing.md").read_text().partition("## Adding a format")[2]
    return guide.partition("```python\n")[2].partition("```")[0]


def run_python(code, cwd, stdin=""):
    done = subprocess.run([sys.executable, "-c", code], cwd=cwd, input=stdin, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout


def run_with_module(folder, content, module, code, stdin=""):
    """Runs code in a fresh process, in which the package of `content` has one more module."""
    (folder / "added.py").write_text(module)
    extend = f"import hmmer_mpi.formats.{content} as package; package.__path__.append({str(folder)!r})\n"
    return run_python(extend + code, folder, stdin)


def command(line):
    return f"from hmmer_mpi.cli.main import run; assert run({line.split()!r}) == 0\n"


def test_a_new_alignment_format_is_detected_in_a_pipe_read_and_written(tmp_path):
    mask = command("alimask --amino --alirange 2-3 --outformat tabbed - out")
    run_with_module(tmp_path, "alignments", tabbed_module(), mask, stdin=TABBED)
    assert (tmp_path / "out").read_text() == TABBED


def test_a_new_alignment_format_is_named_in_the_help_without_being_imported(tmp_path):
    check = "import sys; assert not {'numpy', package.__name__ + '.added'} & set(sys.modules)"
    assert "tabbed" in run_with_module(tmp_path, "alignments", tabbed_module(), command("hmmalign -h") + check)


def test_a_new_sequence_format_is_detected_read_and_written(tmp_path):
    code = """import hmmer_mpi
from hmmer_mpi.formats.registry import load_format
for each in hmmer_mpi.read_sequences("-"):
    print(load_format("sequences", "lines").write(each.name, each.letters), end="")"""
    text = "=a MKVLEDWFQPMKVLEDWF\n=b MKLEEWF\n"
    assert run_with_module(tmp_path, "sequences", BARE_LINES, code, stdin=text) == text


def test_a_new_profile_format_is_written_detected_and_read(tmp_path):
    code = f"""import hmmer_mpi
from hmmer_mpi.formats.registry import load_format
first = next(hmmer_mpi.read_profiles({str(ROOT / "examples" / "profiles.hmm")!r}))
with open("wrapped", "w") as file:
    file.write(load_format("profiles", "wrapped").write(first))
[again] = hmmer_mpi.read_profiles("wrapped")
assert (again.name, again.M) == (first.name, first.M)"""
    run_with_module(tmp_path, "profiles", WRAPPED_PROFILES, code)


def test_a_search_of_fasta_imports_no_reader_of_alignments_or_flat_files(tmp_path):
    (tmp_path / "a.fa").write_text(">a\nMKVLEDWF\n")
    (tmp_path / "a.hmm").symlink_to(ROOT / "examples" / "profiles.hmm")
    code = command("hmmsearch -o out a.hmm a.fa") + "import sys; print(*sys.modules)"
    unwanted = [("alignments", name) for name in ("stockholm", "clustal", "selex")] + [("sequences", "embl")]
    modules = run_python(code, tmp_path).split()
    assert declarations("sequences")["fasta"].module in modules
    assert "hmmer_mpi.formats.profiles.hmm2" not in modules
    assert not {declarations(content)[name].module for content, name in unwanted} & set(modules)


@pytest.mark.parametrize("content", CONTENTS)
def test_what_is_read_from_the_source_is_what_the_module_holds(content):
    for declared in declarations(content).values():
        format = load_format(content, declared.name)
        literals = {name: getattr(format, name) for name in Declaration._fields if name in format._fields}
        assert declared == Declaration(declared.module, format.write is not None, **literals)
        assert {each.name for each in import_module(declared.module).FORMATS} <= set(declarations(content))


@pytest.mark.parametrize("value", ["make_formats()", "[Format(name=NAME)]", "[Format('positional')]"])
def test_a_list_that_cannot_be_read_from_the_source_is_refused(value):
    with pytest.raises(ValueError, match="FORMATS in odd must be"):
        list(registry._read_declarations("odd", f"\nFORMATS = {value}\n".encode()))


def test_the_formats_that_stored_checkpoints_name_keep_their_names():
    assert set(stored_keys._RELEASED) <= set(declarations("alignments"))
    assert stored_keys.format_identity("pfam") == ("hmmer_mpi.formats.stockholm_reader", "parse_stockholm")
    assert stored_keys.format_identity("tabbed") == ("tabbed",)
