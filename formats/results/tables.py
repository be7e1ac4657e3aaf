"""Formats the padded tables of `--tblout`, `--domtblout` and `--pfamtblout`, byte for byte as HMMER writes them."""

import time
from pathlib import Path
from typing import Literal, NamedTuple, Self

from hmmer_mpi import __version__
from hmmer_mpi.formats.io.file_names import one_line
from hmmer_mpi.formats.records.hits import QueryResult, p_value, rank_key

_TARGET_HEADER = """\
{} --- full sequence ---- --- best 1 domain ---- --- domain number estimation ----
{} {}   E-value  score  bias   E-value  score  bias   exp reg clu  ov env dom rep inc description of target
{} {} --------- ------ ----- --------- ------ -----   --- --- --- --- --- --- --- --- ---------------------
"""
_TARGET_ROW = "%s %s %s %9.2g %6.1f %5.1f %9.2g %6.1f %5.1f %5.1f %3d %3d %3d %3d %3d %3d %3d %s\n"

_DOMAIN_HEADER = (
    "{}              --- full sequence --- -------------- this domain -------------"
    "   hmm coord   ali coord   env coord\n"
    "{}  tlen {}  qlen   E-value  score  bias   #  of  c-Evalue  i-Evalue  score  bias"
    "  from    to  from    to  from    to  acc description of target\n"
    "{} ----- {} ----- --------- ------ ----- --- --- --------- --------- ------ -----"
    " ----- ----- ----- ----- ----- ----- ---- ---------------------\n"
)
_DOMAIN_ROW_START = "%s %s %5d %s %9.2g %6.1f %5.1f"
_DOMAIN_ROW = "%s %3d %3d %9.2g %9.2g %6.1f %5.1f %5d %5d %5d %5d %5d %5d %4.2f %s\n"

_PFAM_SEQUENCE_HEADER = """\
# Sequence scores
# ---------------
#
# {}   bits   E-value   n   exp  bias    description
# {} ------ --------- --- ----- -----    ---------------------
"""
_PFAM_SEQUENCE_ROW = "%-*s  %6.1f %9.2g %3d %5.1f %5.1f    %s\n"
_PFAM_DOMAIN_HEADER = """
# Domain scores
# -------------
#
# {}   bits   E-value   hit  bias env-st env-en ali-st ali-en hmm-st hmm-en     description
# {} ------ --------- ----- ----- ------ ------ ------ ------ ------ ------      ---------------------
"""
_PFAM_DOMAIN_ROW = "%-*s  %6.1f %9.2g %5d %5.1f %6d %6d %6d %6d %6d %6d     %s\n"


class Widths(NamedTuple):
    """Holds the widths of the columns that grow with their content."""

    name: int
    accession: int
    query_name: int
    query_accession: int

    @classmethod
    def of(cls, result: QueryResult) -> Self:
        return cls(
            max([20] + [len(hit.target.name) for hit in result.hits]),
            max([10] + [len(hit.target.accession) for hit in result.hits]),
            max(20, len(result.query.name)),
            max(10, len(result.query.accession)),
        )

    def query_columns(self, name: str, accession: str) -> str:
        return f"{name:{self.query_name}} {accession or '-':{self.query_accession}}"

    def header(self, template: str) -> str:
        return template.format(
            "#".ljust(sum(self) + 3),
            f"{'# target name':{self.name}} {'accession':{self.accession}}",
            self.query_columns("query name", "accession"),
            f"#{'-' * 19:>{self.name - 1}} {'-' * 10:>{self.accession}}",
            f"{'-' * 20:>{self.query_name}} {'-' * 10:>{self.query_accession}}",
        )


def format_target_table(result: QueryResult, header: bool) -> str:
    """Formats a row for each reported target. Only the first query of a file has the header."""
    if not (result.hits or header):
        return ""
    widths, Z = Widths.of(result), result.Z
    query = widths.query_columns(result.query.name, result.query.accession)
    lines = [widths.header(_TARGET_HEADER)] if header else []
    for hit in result.hits:
        if not hit.reported:
            continue
        name, accession, description, _ = hit.target
        best = hit.best_domain
        reported = included = 0
        for domain in hit.domains:
            reported += domain.reported
            included += domain.included
        lines.append(_TARGET_ROW % (
            name.ljust(widths.name), (accession or "-").ljust(widths.accession), query,
            p_value(hit.log_p) * Z, hit.score_bits, hit.bias_bits,
            p_value(best.log_p) * Z, best.score_bits, best.bias_bits,
            hit.expected_domains, hit.regions, hit.clustered_regions, hit.overlaps, hit.envelopes,
            len(hit.domains), reported, included, description or "-",
        ))  # fmt: skip
    return "".join(lines)


def format_domain_table(result: QueryResult, header: bool) -> str:
    """Formats a row for each reported domain. Only the first query of a file has the header."""
    if not (result.hits or header):
        return ""
    widths, Z, domZ = Widths.of(result), result.Z, result.domZ
    query = f"{widths.query_columns(result.query.name, result.query.accession)} {result.query.length:5}"
    lines = [widths.header(_DOMAIN_HEADER)] if header else []
    for hit in result.hits:
        if not hit.reported:
            continue
        name, accession, description, length = hit.target
        start = _DOMAIN_ROW_START % (
            name.ljust(widths.name), (accession or "-").ljust(widths.accession), length, query,
            p_value(hit.log_p) * Z, hit.score_bits, hit.bias_bits,
        )  # fmt: skip
        domains = [domain for domain in hit.domains if domain.reported]
        for number, domain in enumerate(domains, 1):
            p = p_value(domain.log_p)
            lines.append(_DOMAIN_ROW % (
                start, number, len(domains), p * domZ, p * Z, domain.score_bits, domain.bias_bits,
                domain.hmm_from, domain.hmm_to, domain.ali_from, domain.ali_to,
                domain.env_from, domain.env_to, domain.accuracy, description or "-",
            ))  # fmt: skip
    return "".join(lines)


def format_pfam_table(result: QueryResult) -> str:
    """Formats the reported targets, then their reported domains in a ranking of their own."""
    width, Z = Widths.of(result).name, result.Z
    rule = ("-" * 19).rjust(width - 1)
    lines = [_PFAM_SEQUENCE_HEADER.format("name".ljust(width - 1), rule)]
    domains = []
    for hit in result.hits:
        if not hit.reported:
            continue
        lines.append(_PFAM_SEQUENCE_ROW % (
            width, hit.target.name, hit.score_bits, p_value(hit.log_p) * Z, len(hit.domains),
            hit.expected_domains, hit.bias_bits, hit.target.description or "-",
        ))  # fmt: skip
        reported = [domain for domain in hit.domains if domain.reported]
        domains += [(domain, hit.target, number) for number, domain in enumerate(reported, 1)]

    lines.append(_PFAM_DOMAIN_HEADER.format(" name".ljust(width - 1), rule))
    domains.sort(key=lambda row: rank_key(row[0], row[1].name, row[0], result.ranked_by_score))
    for domain, target, number in domains:
        lines.append(_PFAM_DOMAIN_ROW % (
            width, target.name, domain.score_bits, p_value(domain.log_p) * Z, number, domain.bias_bits,
            domain.env_from, domain.env_to, domain.ali_from, domain.ali_to, domain.hmm_from, domain.hmm_to,
            target.description or "-",
        ))  # fmt: skip
    return "".join(lines)


def format_table_trailer(
    program: str, mode: Literal["SEARCH", "SCAN"], query_file: str, target_file: str, command_line: str
) -> str:
    """Formats the comments that end a table and show that it is whole."""
    try:
        directory = str(Path.cwd())
    except OSError:  # it was removed during the search
        directory = "[unknown]"
    fields = {
        "Program:": program,
        "Version:": f"3.4 (hmmer-mpi {__version__})",
        "Pipeline mode:": mode,
        "Query file:": query_file,
        "Target file:": target_file,
        "Option settings:": command_line,
        "Current dir:": directory,
        "Date:": time.ctime(),
    }
    lines = "".join(f"# {title:17}{one_line(text)}\n" for title, text in fields.items())
    return f"#\n{lines}# [ok]\n"
