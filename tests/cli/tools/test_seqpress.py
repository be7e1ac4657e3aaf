import pytest

from helpers.support import PROFILES, TARGETS, run_hmmer, run_ours, run_ours_under_mpi, stable_lines


def results(run):
    assert (run.status, run.stderr) == (0, "")
    return [line for line in stable_lines(run.stdout) if not line.startswith("#")]


def records():
    lines = TARGETS.read_text().splitlines()
    return [(header[1:].split()[0], residues) for header, residues in zip(lines[::2], lines[1::2], strict=True)]


def test_a_store_gives_the_report_of_its_inputs(tmp_path):
    lines = TARGETS.read_text().splitlines(keepends=True)
    (tmp_path / "a").write_text("".join(lines[:300]))
    (tmp_path / "b").write_text("".join(lines[300:]))
    store = tmp_path / "targets.h5"
    assert "400 amino sequences" in run_ours("seqpress", "-o", store, tmp_path / "a", tmp_path / "b").stdout
    expected = results(run_hmmer("hmmsearch", PROFILES, TARGETS))
    assert results(run_ours("hmmsearch", "--cpu", 2, PROFILES, store)) == expected
    assert results(run_ours_under_mpi(2, "hmmsearch", "--mpi", PROFILES, store)) == expected


def test_uniprot_gives_hmmers_report(tmp_path):
    entries = (
        f"ID   {name};\nAC   P{i};\nDE   a\nDE   b\nSQ   \n {text}\n//\n" for i, (name, text) in enumerate(records())
    )
    (tmp_path / "in").write_text("".join(entries))
    arguments = ("hmmsearch", "--acc", "--tformat", "UniProt", PROFILES, tmp_path / "in")
    assert results(run_ours(*arguments)) == results(run_hmmer(*arguments))


def test_a_database_is_searched_with_its_own_Z(tmp_path):
    entries = [f">{i + 1} 1{i % 2}\n{residues}\n" for i, (_, residues) in enumerate(records())]
    (tmp_path / "all").write_text("#1 400 2 400 400 200 5000 today\n" + "".join(entries))
    (tmp_path / "second").write_text("".join(entries[1::2]))
    assert "--db 2: Z = 5,000" in run_ours("seqpress", "-o", tmp_path / "all.h5", tmp_path / "all").stdout
    run_ours("seqpress", "--db", 2, "-o", tmp_path / "second.h5", tmp_path / "all")

    def hits(*arguments):
        return results(run_ours("hmmsearch", "-o", "/dev/null", "--tblout", "/dev/stdout", PROFILES, *arguments))

    expected = results(
        run_hmmer("hmmsearch", "-o", "/dev/null", "--tblout", "/dev/stdout", "-Z", 5000, PROFILES, tmp_path / "second")
    )
    assert expected
    assert hits(tmp_path / "second.h5") == expected
    (tmp_path / "first.hmm").write_text(PROFILES.read_text().partition("//\n")[0] + "//\n")  # HMMER fails at a second
    whole = ("hmmsearch", "--tformat", "hmmpgmd", tmp_path / "first.hmm", tmp_path / "all")
    assert results(run_ours(*whole)) == results(run_hmmer(*whole))
    assert hits("-Z", 200, tmp_path / "second.h5") == hits(tmp_path / "second") != expected


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("a", "-o is needed"),
        ("-o b a b", "would overwrite b"),
        ("-o out a missing", "missing: no such file"),
        ("-o nowhere/out a", "directory does not exist"),
        ("-o out --amino --dna a", "cannot be used with"),
        ("-o out --informat embl a", "this is a FASTA"),
        ("-o out --db 1 a", "no databases"),
        ("-o out b", "cannot tell whether"),
    ],
)
def test_mistakes(tmp_path, monkeypatch, arguments, message):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "a").write_text(">a\nMKVLEFPQAGHI\n")
    (tmp_path / "b").write_text(">b\nAAA\n")
    run = run_ours("seqpress", *arguments.split())
    assert (run.status, run.stdout) == (1, "")
    assert message in run.stderr
    assert sorted(path.name for path in tmp_path.iterdir()) == ["a", "b"]
