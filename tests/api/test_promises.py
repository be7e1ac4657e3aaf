"""Every public name is a promise. These lists may grow, but nothing in them may change."""

import dataclasses
import inspect
import re
import sys
from importlib import import_module

import pytest
from support import run_process

import hmmer_mpi
from hmmer_mpi.api import hh_keywords, keywords
from hmmer_mpi.api.calling import keyword_of
from hmmer_mpi.cli.option import OUTPUT

SIGNATURES = {
    "hmmsearch": "(profiles, sequences, *, alignment=False, comm=None, **options)",
    "hmmscan": "(profiles, sequences, *, comm=None, **options)",
    "phmmer": "(queries, sequences, *, alignment=False, comm=None, **options)",
    "jackhmmer": "(queries, sequences, *, alignment=False, comm=None, **options)",
    "hmmbuild": "(alignments, *, comm=None, **options)",
    "hmmalign": "(profile, sequences, *, comm=None, **options)",
    "hhmake": "(alignment, **options)",
    "hhsearch": "(queries, databases, *, comm=None, **options)",
    "hhalign": "(query, *templates, **options)",
    "write_hhm": "(path, profiles)",
    "read_alignments": "(path, *, format=None)",
    "read_profiles": "(path)",
    "read_sequences": "(path, *, format=None, alphabet=None)",
    "write_alignments": "(path, alignments, *, format='stockholm')",
    "write_profiles": "(path, profiles, *, binary=False)",
    "write_sequences": "(path, sequences)",
    "write_table": "(path, rows)",
}
TUPLES = {
    "DomainRow": "query_name query_accession query_length target_name target_accession target_length evalue score bias "
    "domain_number domain_count c_evalue i_evalue domain_score domain_bias hmm_from hmm_to ali_from ali_to env_from "
    "env_to accuracy query_coverage target_coverage identity included mode query_description target_description",
    "ProfileHit": "query_name query_length target_name target_key target_length probability evalue pvalue score "
    "structure_score aligned_columns query_from query_to target_from target_to query_coverage target_coverage identity "
    "similarity sum_of_posteriors target_neff included query_description target_description",
}
RECORDS = {
    "Sequence": "name letters description accession",
    "Result": "query rows Z domZ alignment profile rounds converged",
    "HHResult": "query rows pairs",
    "HHProfile": "name long_name neff frequencies",
    "Profile": "name accession description consensus cutoffs match insert transitions",
    "Alignment": "names rows name accession description weights row_annotation column_annotation residue_annotation",
}
ERRORS = ("HmmerMpiError", "InputError", "InputWarning")
COMMAND_ONLY = "acc noali notextw textw chkhmm chkali keep_going allcol outformat mpi stall checkpoint shard progress"
# Inputs, the display, and switches that only name a default.
HH_COMMAND_ONLY = (
    "i d t v aliw hide_cons hide_pred hide_dssp show_ssconf all dthr dsca dwin dali Gonnet loc realign notags"
)


def test_the_public_names():
    assert sorted(hmmer_mpi.__all__) == sorted([*SIGNATURES, *TUPLES, *RECORDS, *ERRORS])
    assert [getattr(hmmer_mpi, name).__name__ for name in hmmer_mpi.__all__] == hmmer_mpi.__all__
    assert not hasattr(hmmer_mpi, "checked_call")


def test_the_signatures():
    def bare(function):
        parameters = inspect.signature(function).parameters.values()
        return str(inspect.Signature([each.replace(annotation=each.empty) for each in parameters]))

    assert {name: bare(getattr(hmmer_mpi, name)) for name in SIGNATURES} == SIGNATURES


def test_the_fields():
    assert {name: " ".join(getattr(hmmer_mpi, name)._fields) for name in TUPLES} == TUPLES
    for name, fields in RECORDS.items():
        assert set(fields.split()) <= {field.name for field in dataclasses.fields(getattr(hmmer_mpi, name))}
    assert hmmer_mpi.Sequence.__match_args__ == ("name", "letters", "description", "accession")
    assert hmmer_mpi.Alignment.__match_args__[:2] == ("names", "rows")


@pytest.mark.parametrize("program", ["hmmsearch", "hmmscan", "phmmer", "jackhmmer", "hmmbuild", "hmmalign"])
def test_every_flag_that_bears_on_a_result_is_a_keyword(program):
    options = import_module(f"hmmer_mpi.cli.{program}").PROGRAM.options
    flags = {keyword_of(name): each for name, each in options.items() if name[0] == "-" and each.kind is not OUTPUT}
    declared = getattr(keywords, f"{program.capitalize()}Keywords").__annotations__
    assert set(declared) == set(flags) - set(COMMAND_ONLY.split())
    assert [name for name, kind in declared.items() if (kind is bool) != (flags[name].kind is None)] == []


@pytest.mark.parametrize("program", ["hhmake", "hhsearch", "hhalign"])
def test_every_flag_that_bears_on_a_result_of_the_hh_programs_is_a_keyword(program):
    options = import_module(f"hmmer_mpi.cli.{program}").PROGRAM.options
    flags = {keyword_of(name): each for name, each in options.items() if each.kind is not OUTPUT}
    declared = getattr(hh_keywords, f"{program.capitalize()}Keywords").__annotations__
    assert set(declared) == set(flags) - set(COMMAND_ONLY.split()) - set(HH_COMMAND_ONLY.split())
    assert [name for name, kind in declared.items() if (kind is bool) != (flags[name].kind is None)] == []


def test_type_checkers_see_every_name():
    typed = inspect.getsource(hmmer_mpi).partition("if TYPE_CHECKING:")[2].partition("else:")[0]
    assert set(hmmer_mpi.__all__) <= set(re.findall(r"\w+", typed))


def test_the_import_is_lazy():
    script = "import sys; from hmmer_mpi import InputError; print('numpy' in sys.modules, 'click' in sys.modules)"
    assert run_process(sys.executable, "-c", script) == (0, "False False\n", "")
