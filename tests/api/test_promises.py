"""Every public name is a promise. These lists may grow, but nothing in them may change."""

import dataclasses
import inspect
import re
import runpy
import sys
from pathlib import Path

import pytest

import hmmer_mpi
from hmmer_mpi.options.catalog import declaration

from helpers.support import run_process

SIGNATURES = {
    "hmmsearch": "(profiles, sequences, *, alignment=False, comm=None, **options)",
    "hmmscan": "(profiles, sequences, *, comm=None, **options)",
    "phmmer": "(queries, sequences, *, alignment=False, comm=None, **options)",
    "jackhmmer": "(queries, sequences, *, alignment=False, comm=None, **options)",
    "nhmmer": "(queries, sequences, *, alignment=False, comm=None, **options)",
    "nhmmscan": "(profiles, sequences, *, comm=None, **options)",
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
    "DnaRow": "query_name query_accession query_length target_name target_accession target_length contig strand "
    "start end evalue score bias hmm_from hmm_to ali_from ali_to env_from env_to accuracy "
    "profile_coverage identity included mode query_description target_description",
    "ProfileHit": "query_name query_length target_name target_key target_length probability evalue pvalue score "
    "structure_score aligned_columns query_from query_to target_from target_to query_coverage target_coverage identity "
    "similarity sum_of_posteriors target_neff included query_description target_description",
}
TUPLES["TranslatedRow"] = (
    f"{TUPLES['DomainRow']} contig strand frame orf_from orf_to dna_ali_from dna_ali_to dna_env_from dna_env_to"
)
RECORDS = {
    "Sequence": "name letters description accession",
    "Result": "query rows Z domZ alignment profile rounds converged",
    "DnaResult": "query rows alignment profile",
    "HHResult": "query rows pairs",
    "HHProfile": "name long_name neff frequencies",
    "Profile": "name accession description consensus cutoffs match insert transitions",
    "Alignment": "names rows name accession description weights row_annotation column_annotation residue_annotation",
}
KEYWORDS = {
    "hmmsearch": "cpu memory seed E T domE domT incE incT incdomE incdomT max F1 F2 F3 nobias nonull2 Z domZ cut_ga "
    "cut_nc cut_tc best no_overlap tformat db",
    "hmmscan": "cpu memory seed E T domE domT incE incT incdomE incdomT max F1 F2 F3 nobias nonull2 Z domZ cut_ga "
    "cut_nc cut_tc best no_overlap qformat",
    "phmmer": "cpu memory seed E T domE domT incE incT incdomE incdomT max F1 F2 F3 nobias nonull2 Z domZ popen "
    "pextend mx mxfile EmL EmN EvL EvN EfL EfN Eft qformat tformat db seq_limit",
    "jackhmmer": "cpu memory seed E T domE domT incE incT incdomE incdomT max F1 F2 F3 nobias nonull2 Z domZ popen "
    "pextend mx mxfile EmL EmN EvL EvN EfL EfN Eft qformat tformat db seq_limit fragthresh wpb wgsc "
    "wblosum wnone wid eent eentexp eclust enone eset ere esigma eid pnone plaplace N",
    "nhmmer": "seq_limit singlemx popen pextend mx mxfile E T incE incT cut_ga cut_nc cut_tc max F1 F2 F3 nobias "
    "B1 B2 B3 dna rna nonull2 watson crick Z seed qformat qsingle_seqs tformat w_beta w_length "
    "block_length memory cpu",
    "nhmmscan": "E T incE incT cut_ga cut_nc cut_tc max F1 F2 F3 nobias B1 B2 B3 nonull2 watson crick seed qformat "
    "memory cpu",
    "hmmbuild": "cpu seed amino dna rna popen pextend mx mxfile EmL EmN EvL EvN EfL EfN Eft fragthresh wpb wgsc "
    "wblosum wnone wid eent eentexp eclust enone eset ere esigma eid pnone plaplace n informat fast "
    "hand symfrac wgiven singlemx maxinsertlen w_beta w_length",
    "hmmalign": "cpu memory amino dna rna trim mapali informat",
    "hhmake": "M maxseq maxres id diff cov qid qsc neff mark seq add_cons wg BLOSUM30 BLOSUM40 BLOSUM50 BLOSUM62 "
    "BLOSUM65 BLOSUM80 pc_hhm_contxt_mode pc_hhm_contxt_a pc_hhm_contxt_b pc_hhm_contxt_c "
    "pc_hhm_nocontxt_mode pc_hhm_nocontxt_a pc_hhm_nocontxt_b pc_hhm_nocontxt_c nocontxt contxt csw csb"
    " gapb gapd gape gapf gapg gaph gapi name",
    "hhsearch": "M maxseq maxres id diff cov qid qsc neff mark seq add_cons wg BLOSUM30 BLOSUM40 BLOSUM50 BLOSUM62 "
    "BLOSUM65 BLOSUM80 pc_hhm_contxt_mode pc_hhm_contxt_a pc_hhm_contxt_b pc_hhm_contxt_c "
    "pc_hhm_nocontxt_mode pc_hhm_nocontxt_a pc_hhm_nocontxt_b pc_hhm_nocontxt_c nocontxt contxt csw csb"
    " gapb gapd gape gapf gapg gaph gapi cpu e p E z Z b B glob alt smin norealign realign_max mact "
    "ovlp excl template_excl maxmem sc scwin shift corr egq egt ssm ssw ssa tags premerge",
    "hhalign": "M maxseq maxres id diff cov qid qsc neff mark seq add_cons wg BLOSUM30 BLOSUM40 BLOSUM50 BLOSUM62 "
    "BLOSUM65 BLOSUM80 pc_hhm_contxt_mode pc_hhm_contxt_a pc_hhm_contxt_b pc_hhm_contxt_c "
    "pc_hhm_nocontxt_mode pc_hhm_nocontxt_a pc_hhm_nocontxt_b pc_hhm_nocontxt_c nocontxt contxt csw csb"
    " gapb gapd gape gapf gapg gaph gapi cpu e p E z Z b B glob alt smin norealign realign_max mact "
    "ovlp excl template_excl maxmem sc scwin shift corr egq egt ssm ssw ssa tags P sto seed",
}
# A pickle holds the module path of its object's class, and a traceback shows that of an error.
CLASS_MODULES = {
    "Alignment": "hmmer_mpi.formats.alignment",
    "DnaResult": "hmmer_mpi.api.dna",
    "DnaRow": "hmmer_mpi.formats.dna_rows",
    "DomainRow": "hmmer_mpi.formats.domain_rows",
    "HHProfile": "hmmer_mpi.formats.hh_profile",
    "HHResult": "hmmer_mpi.api.hh",
    "HmmerMpiError": "hmmer_mpi.errors",
    "InputError": "hmmer_mpi.errors",
    "InputWarning": "hmmer_mpi.errors",
    "Profile": "hmmer_mpi.formats.profile",
    "ProfileHit": "hmmer_mpi.formats.hh_listings",
    "Result": "hmmer_mpi.api.records",
    "Sequence": "hmmer_mpi.api.records",
    "TranslatedRow": "hmmer_mpi.formats.translated_rows",
}
ERRORS = ("HmmerMpiError", "InputError", "InputWarning")


def test_the_public_names():
    assert sorted(hmmer_mpi.__all__) == sorted([*SIGNATURES, *TUPLES, *RECORDS, *ERRORS])
    assert [getattr(hmmer_mpi, name).__name__ for name in hmmer_mpi.__all__] == hmmer_mpi.__all__
    assert not hasattr(hmmer_mpi, "checked_call")


def test_the_module_paths_of_the_classes():
    public = [getattr(hmmer_mpi, name) for name in hmmer_mpi.__all__]
    assert {each.__name__: each.__module__ for each in public if inspect.isclass(each)} == CLASS_MODULES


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


@pytest.mark.parametrize("program", KEYWORDS)
def test_the_keywords(program):
    assert set(KEYWORDS[program].split()) <= declaration(program).keywords.keys()


def test_the_types_of_the_keywords_follow_the_declarations():
    tool = runpy.run_path(Path(__file__).parents[2] / "tools" / "write_keywords.py")
    assert tool["TARGET"].read_text() == tool["keywords_module"](), "run `make keywords`"


def test_type_checkers_see_every_name():
    typed = inspect.getsource(hmmer_mpi).partition("if TYPE_CHECKING:")[2].partition("else:")[0]
    assert set(hmmer_mpi.__all__) <= set(re.findall(r"\w+", typed))


def test_the_import_is_lazy():
    script = "import sys; from hmmer_mpi import InputError; print('numpy' in sys.modules, 'click' in sys.modules)"
    assert run_process(sys.executable, "-c", script) == (0, "False False\n", "")
