"""Formats the main report of a search, byte for byte as HMMER writes it.

A search can report a great many domains, so each line comes from one prepared template.
"""

from dataclasses import dataclass
from functools import lru_cache
from math import inf

from hmmer_mpi.formats.records.hits import Domain, FilterCounts, Hit, Label, QueryResult, Round, p_value

_MIN_DESCRIPTION_WIDTH = 32
_MIN_ALIGNMENT_WIDTH = 40

_HIT_HEADING = """\
   --- full sequence ---   --- best 1 domain ---    -#dom-
    E-value  score  bias    E-value  score  bias    exp  N  {title} Description
    ------- ------ -----    ------- ------ -----   ---- --  {rule} -----------
"""
_HIT_ROW = "%s %9.2g %6.1f %5.1f  %9.2g %6.1f %5.1f  %5.1f %2d  %s  %s\n"
INCLUSION_LINE = "  ------ inclusion threshold ------\n"
NO_HITS = "\n   [No hits detected that satisfy reporting thresholds]\n"
NO_TARGETS = "\n   [No targets detected that satisfy reporting thresholds]\n"
_NO_DOMAINS = "   [No individual domains that satisfy reporting thresholds (although complete target did)]\n\n"
_DOMAIN_HEADING = """\
   #    score  bias  c-Evalue  i-Evalue hmmfrom  hmm to    alifrom  ali to    envfrom  env to     acc
 ---   ------ ----- --------- --------- ------- -------    ------- -------    ------- -------    ----
"""
_DOMAIN_ROW = " %3d %s %6s %5.1f %9s %9.2g %7d %7d %s %7d %7d %s %7d %7d %s %4.2f\n"
STATISTICS_HEADING = "Internal pipeline statistics summary:\n-------------------------------------\n"
SEARCH_SIZES = """\
Query model(s):                            1  (%d nodes)
Target sequences:            %15d  (%d residues searched)
"""
SCAN_SIZES = """\
Query sequence(s):                         1  (%d residues searched)
Target model(s):             %15d  (%d nodes)
"""
_ROUND_OPENING = """\
@@
@@ Round:                  %d
@@ Included in MSA:        %d subsequences (query + %d subseqs from %d targets)
@@ Model size:             %d positions
@@

"""
_ROUND_CLOSING = """
@@ New targets included:   %d
@@ New alignment includes: %d subseqs (was %d), including original query
"""
ENDS = (("..", ".]"), ("[.", "[]"))  # by whether a range reaches the first position, then the last
_TEXT_WITHOUT_HITS: dict[tuple[bool, bool], str] = {}  # most queries of a scan have no hit, and share this text


@dataclass(frozen=True, kw_only=True)
class ReportStyle:
    """Holds what the report needs to know of the options. F1 to F3 are those in force: 1 without filters."""

    width: int | None = 120  # None for lines of any length
    alignments: bool = True
    accessions: bool = False  # show them instead of names, where there are any
    F1: float = 0.02
    F2: float = 1e-3
    F3: float = 1e-5
    Z_given: bool = False
    domZ_given: bool = False
    scanned_strands: int = 2  # of each query of nhmmscan


def format_query_report(result: QueryResult, style: ReportStyle) -> str:
    """Formats one query's part of the report, up to but without the closing `//`."""
    is_profile = not result.targets_are_profiles and result.model is None
    return format_query_heading(result.query, is_profile) + _format_hits(result, style)


def format_round_report(round: Round, style: ReportStyle) -> str:
    """Formats one round's part of jackhmmer's report."""
    result, before, after = round.result, round.before, round.after
    if round.number == 1:
        opening = format_query_heading(result.query, is_profile=False) + "\n"
    else:
        opening = _ROUND_OPENING % (round.number, before.rows, before.rows - 1, len(before.names), result.query.length)
    closing = _ROUND_CLOSING % (round.new_targets, after.rows, before.rows)
    if round.converged:
        closing += f"@@\n@@ CONVERGED (in {round.number} rounds). \n@@\n\n"
    elif not round.is_last:
        closing += "@@ Continuing to next round.\n\n"
    return opening + _format_hits(result, style) + closing


def _format_hits(result: QueryResult, style: ReportStyle) -> str:
    kind = result.targets_are_profiles, style.alignments
    if result.hits or (text := _TEXT_WITHOUT_HITS.get(kind)) is None:
        text = f"{format_hit_list(result, style)}\n\n{format_domain_section(result, style)}\n\n"
        if not result.hits:
            _TEXT_WITHOUT_HITS[kind] = text
    return text + format_statistics(result, style)


def format_query_heading(query: Label, is_profile: bool) -> str:
    heading = f"Query:       {query.name}  [{'M' if is_profile else 'L'}={query.length}]\n"
    if query.accession:
        heading += f"Accession:   {query.accession}\n"
    if query.description:
        heading += f"Description: {query.description}\n"
    return heading


def format_hit_list(result: QueryResult, style: ReportStyle) -> str:
    """Formats a line for each reported target."""
    names = [shown_name(hit.target, style) for hit in result.hits]
    name_width = max([8, *map(len, names)])
    most_characters = description_width(style, name_width + 61)
    title, plural = ("Model", "") if result.targets_are_profiles else ("Sequence", "s")
    lines = [
        f"Scores for complete sequence{plural} (score includes all domains):\n",
        _HIT_HEADING.format(title=title.ljust(name_width), rule="--------".ljust(name_width)),
    ]
    Z, all_included = result.Z, True
    for hit, name in zip(result.hits, names, strict=True):
        if not hit.reported:
            continue
        if all_included and not hit.included:
            lines.append(INCLUSION_LINE)
            all_included = False
        best = hit.best_domain
        lines.append(_HIT_ROW % (
            hit.mark, p_value(hit.log_p) * Z, hit.score_bits, hit.bias_bits,
            p_value(best.log_p) * Z, best.score_bits, best.bias_bits,
            hit.expected_domains, len([domain for domain in hit.domains if domain.reported]),
            name.ljust(name_width), hit.target.description[:most_characters],
        ))  # fmt: skip
    if not any(hit.reported for hit in result.hits):
        lines.append(NO_HITS)
    return "".join(lines)


def format_domain_section(result: QueryResult, style: ReportStyle) -> str:
    """Formats each reported target's table of domains, and their alignments."""
    kind = "model" if result.targets_are_profiles else "sequence"
    lines = [f"Domain annotation for each {kind}{' (and alignments)' if style.alignments else ''}:\n"]
    for hit in result.hits:
        if hit.reported:
            lines += _domain_lines(hit, result, style)
    if len(lines) == 1:
        lines.append(NO_TARGETS)
    return "".join(lines)


def format_hit_title(target: Label, style: ReportStyle) -> str:
    name = shown_name(target, style)
    return f">> {name}  {target.description[: description_width(style, len(name) + 5)]}\n"


def _domain_lines(hit: Hit, result: QueryResult, style: ReportStyle) -> list[str]:
    title = format_hit_title(hit.target, style)
    domains = [domain for domain in hit.domains if domain.reported]
    if not domains:
        return [title, _NO_DOMAINS]
    query = result.model or result.query
    model, sequence = (hit.target, query) if result.targets_are_profiles else (query, hit.target)
    M, L = model.length, sequence.length
    model_name, sequence_name = shown_name(model, style), shown_name(sequence, style)
    table = [title, _DOMAIN_HEADING]
    alignments = ["\n  Alignments for each domain:\n" if style.alignments else "\n"]
    for number, domain in enumerate(domains, 1):
        p = p_value(domain.log_p)
        score, conditional = f"{domain.score_bits:.1f}", f"{p * result.domZ:.2g}"
        table.append(_DOMAIN_ROW % (
            number, "!" if domain.included else "?", score, domain.bias_bits, conditional, p * result.Z,
            domain.hmm_from, domain.hmm_to, ENDS[domain.hmm_from == 1][domain.hmm_to == M],
            domain.ali_from, domain.ali_to, ENDS[domain.ali_from == 1][domain.ali_to == L],
            domain.env_from, domain.env_to, ENDS[domain.env_from == 1][domain.env_to == L],
            domain.accuracy,
        ))  # fmt: skip
        if style.alignments:
            alignments.append(f"  == domain {number}  score: {score} bits;  conditional E-value: {conditional}\n")
            alignments += alignment_blocks(domain, model_name, sequence_name, style.width)
    return table + alignments


def alignment_blocks(domain: Domain, model_name: str, sequence_name: str, width: int | None) -> list[str]:
    name_width = max(len(model_name), len(sequence_name))
    model_name, sequence_name = model_name.rjust(name_width), sequence_name.rjust(name_width)
    digits = len(str(max(domain.hmm_to, domain.ali_from, domain.ali_to)))
    direction = -1 if domain.ali_from > domain.ali_to else 1  # a hit on the reverse strand of DNA counts down
    margin = " " * (name_width + digits + 4)
    length = len(domain.model_line)
    step = length if width is None else max(width - name_width - 2 * digits - 5, _MIN_ALIGNMENT_WIDTH)
    blocks = []
    k, i = domain.hmm_from, domain.ali_from
    for start in range(0, length, step):
        part = slice(start, start + step)
        model, sequence = domain.model_line[part], domain.sequence_line[part]
        nodes, residues = len(model) - model.count("."), len(sequence) - sequence.count("-")
        if residues:
            first, last = str(i), str(i + direction * (residues - 1))
        else:
            first = last = "-".rjust(digits)
        if domain.structure_line:
            blocks.append(f"{margin}{domain.structure_line[part]} CS\n")
        if domain.reference_line:
            blocks.append(f"{margin}{domain.reference_line[part]} RF\n")
        blocks.append(
            f"  {model_name} {str(k).rjust(digits)} {model} {str(k + nodes - 1).ljust(digits)}\n"
            f"{margin}{domain.match_line[part]}\n"
            f"  {sequence_name} {first.rjust(digits)} {sequence} {last.ljust(digits)}\n"
            f"{margin}{domain.posterior_line[part]} PP\n\n"
        )
        k += nodes
        i += direction * residues
    return blocks


def format_statistics(result: QueryResult, style: ReportStyle) -> str:
    """Formats the size of the search, the targets that passed each filter, and the time that it took."""
    targets, query_size, target_size = result.target_count, result.query.length, result.target_length
    if result.targets_are_profiles:
        sizes = SCAN_SIZES % (query_size, targets, target_size)
    else:
        sizes = SEARCH_SIZES % (query_size, targets, target_size)
    counts = _format_counts(result.passed, targets, result.Z, result.domZ, style)
    return f"{STATISTICS_HEADING}{sizes}{counts}{format_timing(result.seconds, query_size * target_size)}"


@lru_cache(maxsize=4096)
def _format_counts(passed: FilterCounts, targets: int, Z: float, domZ: float, style: ReportStyle) -> str:
    lines = []
    thresholds = [min(F, 1.0) for F in (style.F1, style.F1, style.F2, style.F3)]
    for stage, count, F in zip(("MSV", "bias", "Vit", "Fwd"), passed, thresholds, strict=True):
        title = f"Passed {stage} filter:"
        lines.append(f"{title:29}{count:15}  ({count / max(targets, 1):.6g}); expected {F * targets:.1f} ({F:.6g})\n")
    unasked_source = "actual number of targets" if targets == Z else "as set by the database"
    Z_source = "as set by --Z on cmdline" if style.Z_given else unasked_source
    domZ_source = "as set by --domZ on cmdline" if style.domZ_given else "number of targets reported over threshold"
    lines.append(f"Initial search space (Z):    {Z:15.0f}  [{Z_source}]\n")
    lines.append(f"Domain search space  (domZ): {domZ:15.0f}  [{domZ_source}]\n")
    return "".join(lines)


def format_timing(seconds: float, cells: int) -> str:
    """Formats the lines of time and speed.

    Queries run side by side and have no elapsed time of their own, so their work stands for both CPU time and elapsed
    time.
    """
    speed = cells / seconds / 1e6 if seconds else inf
    shown = round(seconds, 2)  # so that the many short queries of a scan share a few lines
    return f"{format_cpu_time(shown, 0.0, shown)}# Mc/sec: {speed:.2f}\n"


@lru_cache(maxsize=256)
def format_cpu_time(user_seconds: float, system_seconds: float, elapsed_seconds: float) -> str:
    total, elapsed = _clock(user_seconds + system_seconds), _clock(elapsed_seconds)
    return f"# CPU time: {user_seconds:.2f}u {system_seconds:.2f}s {total} Elapsed: {elapsed}\n"


def _clock(seconds: float) -> str:
    minutes, hundredths = divmod(round(seconds * 100), 6000)
    return f"{minutes // 60:02}:{minutes % 60:02}:{hundredths / 100:05.2f}"


def shown_name(label: Label, style: ReportStyle) -> str:
    return label.accession if style.accessions and label.accession else label.name


def description_width(style: ReportStyle, taken: int) -> int | None:
    return None if style.width is None else max(style.width - taken, _MIN_DESCRIPTION_WIDTH)
