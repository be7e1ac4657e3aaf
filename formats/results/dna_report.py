"""Formats the report and the tables of nhmmer and nhmmscan, byte for byte as HMMER writes them.

Each hit of these results is one domain, and its `log_p` is the logarithm of its E-value.
"""

from hmmer_mpi.formats.records.hits import Domain, Hit, QueryResult, p_value
from hmmer_mpi.formats.results import report
from hmmer_mpi.formats.results.report import ReportStyle
from hmmer_mpi.formats.results.tables import Widths

_HIT_HEADING = """\
    E-value  score  bias  {0:{name}} {1:>{position}} {2:>{position}}  Description
    ------- ------ -----  {3:{name}} {4:>{position}} {4:>{position}}  -----------
"""
_ANNOTATION_HEADING = """\
    score  bias    Evalue   hmmfrom    hmm to     alifrom    ali to      envfrom    env to      {:9}    acc
   ------ ----- ---------   -------   -------    --------- ---------    --------- ---------    ---------    ----
"""
_ANNOTATION_ROW = " %s %6.1f %5.1f %9.2g %9d %9d %s %9d %9d %s %9d %9d %s %9d    %4.2f\n"
_DFAM_OPENING = "# hit scores\n# ----------\n#\n"
_FILTERS = ("SSV", "bias", "Vit", "Fwd")


def format_dna_report(result: QueryResult, style: ReportStyle) -> str:
    """Formats one query's part of the report, up to but without the closing `//`."""
    heading = report.format_query_heading(result.query, is_profile=not result.targets_are_profiles)
    return f"{heading}{_hit_list(result, style)}\n\n{_annotations(result, style)}\n\n{_statistics(result, style)}"


def _position_width(result: QueryResult, least: int) -> int:
    ends = (end for hit in result.hits for end in (hit.domains[0].ali_from, hit.domains[0].ali_to))
    return max(least, len(str(max(ends, default=0))))


def _reported(result: QueryResult) -> list[tuple[Hit, Domain]]:
    return [(hit, hit.domains[0]) for hit in result.hits if hit.reported]


def _hit_list(result: QueryResult, style: ReportStyle) -> str:
    name = max([8, *(len(report.shown_name(hit.target, style)) for hit in result.hits)])
    position = _position_width(result, 6)
    description_width = report.description_width(style, name + 2 * position + 32)
    title, plural = ("Model", "") if result.targets_are_profiles else ("Sequence", "s")
    lines = [
        f"Scores for complete hit{plural}:\n",
        _HIT_HEADING.format(title, "start", "end", "--------", "-----", name=name, position=position),
    ]
    all_included, hits = True, _reported(result)
    for hit, domain in hits:
        if all_included and not hit.included:
            lines.append(report.INCLUSION_LINE)
            all_included = False
        lines.append(
            f"  {p_value(hit.log_p):9.2g} {hit.score_bits:6.1f} {hit.bias_bits:5.1f}  "
            f"{report.shown_name(hit.target, style):{name}} {domain.ali_from:{position}} {domain.ali_to:{position}} "
            f"{hit.target.description[:description_width]}\n"
        )
    return "".join(lines) + ("" if hits else report.NO_HITS)


def _annotations(result: QueryResult, style: ReportStyle) -> str:
    lines = [f"Annotation for each hit {' (and alignments)' if style.alignments else ''}:\n"]
    heading = _ANNOTATION_HEADING.format("mod len" if result.targets_are_profiles else " sq len")
    ends, hits = report.ENDS, _reported(result)
    for hit, domain in hits:
        model, sequence = (hit.target, result.query) if result.targets_are_profiles else (result.query, hit.target)
        L = hit.target.length  # which for a scan is the profile's, even where HMMER marks the sequence's end
        lines += report.format_hit_title(hit.target, style), heading, _ANNOTATION_ROW % (
            "!" if hit.included else "?", hit.score_bits, hit.bias_bits, p_value(hit.log_p),
            domain.hmm_from, domain.hmm_to, ends[domain.hmm_from == 1][domain.hmm_to == model.length],
            domain.ali_from, domain.ali_to, ends[domain.ali_from == 1][domain.ali_to == L],
            domain.env_from, domain.env_to, ends[domain.env_from == 1][domain.env_to == L],
            L, domain.accuracy,
        ), "\n"  # fmt: skip
        if style.alignments:
            lines.append(f"  Alignment:\n  score: {hit.score_bits:.1f} bits\n")
            names = report.shown_name(model, style), report.shown_name(sequence, style)
            lines += report.alignment_blocks(domain, *names, style.width)
    return "".join(lines) + ("" if hits else report.NO_TARGETS)


def _statistics(result: QueryResult, style: ReportStyle) -> str:
    if result.targets_are_profiles:
        residues, nodes, models = result.query.length * style.scanned_strands, result.target_length, result.target_count
        sizes = report.SCAN_SIZES % (residues, models, nodes)
    else:
        residues, nodes, models = result.target_length, result.query.length, 1
        sizes = report.SEARCH_SIZES % (nodes, result.target_count, residues)
    lines, total = [report.STATISTICS_HEADING, sizes], max(residues * models, 1)
    for stage, count, F in zip(_FILTERS, result.passed, (style.F1, style.F1, style.F2, style.F3), strict=True):
        lines.append(f"{f'Residues passing {stage} filter:':29}{count:15}  ({count / total:.3g}); expected ({F:.3g})\n")
    hits = _reported(result)
    covered = sum(abs(domain.ali_to - domain.ali_from) + 1 for _, domain in hits)
    lines.append(f"Total number of hits:        {len(hits):15}  ({covered / total:.3g})\n")
    return "".join(lines) + report.format_timing(result.seconds, residues * nodes)


def _strand(domain: Domain) -> str:
    return "   +  " if domain.ali_from < domain.ali_to else "   -  "


def _columns(values: tuple[int | str, ...], width: int) -> str:
    return " ".join(f"{value:>{width}}" for value in values)


def _positions(hit: Hit, domain: Domain, width: int) -> str:
    return _columns((domain.ali_from, domain.ali_to, domain.env_from, domain.env_to, hit.target.length), width)


def format_hit_table(result: QueryResult, header: bool) -> str:
    """Formats a row of `--tblout` for each reported hit. Only the first query of a file has the header."""
    widths, position, lines = Widths.of(result), _position_width(result, 7), []
    if header:
        length = "modlen" if result.targets_are_profiles else "sq len"
        titles = _columns(("alifrom", "ali to", "envfrom", "env to", length), position)
        template = (
            f"{{1}} {{2}} hmmfrom hmm to {titles} strand   E-value  score  bias  description of target\n"
            f"{{3}} {{4}} ------- ------- {_columns(('-------',) * 5, position)}"
            " ------ --------- ------ ----- ---------------------\n"
        )
        lines.append(widths.header(template))
    query = widths.query_columns(result.query.name, result.query.accession)
    for hit, domain in _reported(result):
        name, accession, description, _ = hit.target
        lines.append(
            f"{name:{widths.name}} {accession or '-':{widths.accession}} {query} {domain.hmm_from:7} {domain.hmm_to:7} "
            f"{_positions(hit, domain, position)} {_strand(domain)} "
            f"{p_value(hit.log_p):9.2g} {hit.score_bits:6.1f} {hit.bias_bits:5.1f}  {description or '-'}\n"
        )
    return "".join(lines)


def format_dfam_table(result: QueryResult) -> str:
    """Formats one query's part of `--dfamtblout`, whose accession is always the profile's."""
    widths, position, rule = Widths.of(result), _position_width(result, 7), "-" * 19
    name, accession, query = widths.name, max(20, widths.accession), widths.query_name
    length = "modlen" if result.targets_are_profiles else "sq-len"
    lines = [
        _DFAM_OPENING,
        f"# {'target name':{name - 1}} {'acc':{accession}} {'query name':{query}}   bits   e-value  bias"
        "  hmm-st  hmm-en"
        f" strand {_columns(('ali-st', 'ali-en', 'env-st', 'env-en', length), position)}   description of target\n",
        f"# {rule:{name - 1}} {rule:{accession}} {rule:{query}} ------ --------- ----- ------- -------"
        f" ------ {_columns(('-------',) * 5, position)}   ---------------------\n",
    ]
    for hit, domain in _reported(result):
        profile = hit.target if result.targets_are_profiles else result.query
        lines.append(
            f"{hit.target.name:{name}}  {profile.accession or '-':{accession}} {result.query.name:{query}} "
            f"{hit.score_bits:6.1f} {p_value(hit.log_p):9.2g} {hit.bias_bits:5.1f} "
            f"{domain.hmm_from:7} {domain.hmm_to:7} {_strand(domain)} {_positions(hit, domain, position)}"
            f"   {hit.target.description or '-'}\n"
        )
    return "".join(lines)
