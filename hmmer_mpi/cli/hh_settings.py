"""From the command line of hhsearch, hhblits or hhalign to the options of a search."""

from dataclasses import replace

from hmmer_mpi.cli import hh_groups
from hmmer_mpi.cli.program import Call
from hmmer_mpi.hh.prefilter import PrefilterOptions
from hmmer_mpi.hh.search_options import AlignOptions, Count, ListOptions, RoundOptions, SearchOptions

FAMILY_OUTPUTS = ("-oa3m", "-opsi", "-ohhm", "-aa3m", "-apsi")

_LEAST_CONTEXT_SHARE = 0.001  # without any pseudocounts, most pairs of columns would be impossible
_MOST_POSTERIOR = 0.999


def search_options(call: Call) -> SearchOptions:
    pseudocounts = hh_groups.pseudocount_options(call)
    context = replace(pseudocounts.context, a=max(pseudocounts.context.a, _LEAST_CONTEXT_SHARE))
    return SearchOptions(
        profile=hh_groups.profile_options(call, show_conservation=not call["-hide_cons"]),
        pseudocounts=replace(pseudocounts, context=context),
        gaps=hh_groups.gap_options(call),
        neutralize_tags=not call["-tags"],
        align=_align_options(call),
        listing=ListOptions(
            call["-p"],
            call["-E"],
            summary=Count(call["-z"], max(call["-z"], call["-Z"])),
            alignments=Count(call["-b"], max(call["-b"], call["-B"])),
            every_hit=bool(call.get("-scores") or call.get("-blasttab")),
        ),
        rounds=_round_options(call),
    )


def _align_options(call: Call) -> AlignOptions:
    usual = AlignOptions()
    threshold = call["-mact"] if "-mact" in call.given else 0.0 if call["-glob"] else usual.posterior_threshold
    return AlignOptions(
        local=not call["-glob"],
        null_model=5 if call["-scwin"] else int(call["-sc"]),
        null_half_window=call["-scwin"] or usual.null_half_window,
        shift_bits=call["-shift"],
        correlation=call["-corr"],
        query_end_gap_bits=call["-egq"],
        template_end_gap_bits=call["-egt"],
        structure_mode=call["-ssm"],
        structure_weight=call["-ssw"],
        structure_admixture=call["-ssa"],
        alignments=max(call["-alt"], 1),
        min_repeat_bits=call["-smin"],
        min_overlap=call["-ovlp"],
        query_excluded=call["-excl"] or (),
        template_excluded=call["-template_excl"] or (),
        realign=not call["-norealign"],
        max_realigned=call["-realign_max"],
        posterior_threshold=min(threshold, _MOST_POSTERIOR),
        memory_bytes=int(min(call["-maxmem"], 1e9) * 2**30),
    )


def _round_options(call: Call) -> RoundOptions:
    options = RoundOptions(
        inclusion_evalue=call["-e"],
        early_merges=call.get("-premerge") or 0,
        keep_all_rows=call["-all"],
        wants_alignment=any(map(call.get, FAMILY_OUTPUTS)),
    )
    if call.get("-n") is None:
        return options
    skip_known = not (call["-noprefilt"] or call["-noaddfilter"])
    context = hh_groups.admixture(call, "-pc_prefilter_contxt")
    return replace(
        options,
        count=call["-n"],
        batch_shares_merges=call["-n"] > 1 and skip_known and "-premerge" not in call.given,
        max_neff=call["-neffmax"],
        skip_known=skip_known,
        realign_known=call["-realign_old_hits"],
        filter_when_full=call["-interim_filter"] == "FULL",
        wants_each_alignment=bool(call.get("-oalis")),
        prefilter=None if call["-noprefilt"] else _prefilter_options(call),
        context_admixture=replace(context, a=max(context.a, _LEAST_CONTEXT_SHARE)),
        matrix_admixture=hh_groups.admixture(call, "-pc_prefilter_nocontxt"),
    )


def _prefilter_options(call: Call) -> PrefilterOptions:
    return PrefilterOptions(
        max_survivors=call["-maxfilt"],
        min_survivors=call["-min_prefilter_hits"],
        ungapped_threshold=call["-prepre_smax_thresh"],
        max_evalue=call["-pre_evalue_thresh"],
        units_per_bit=call["-pre_bitfactor"],
        gap_open=call["-pre_gap_open"],
        gap_extend=call["-pre_gap_extend"],
        score_offset=call["-pre_score_offset"],
    )
