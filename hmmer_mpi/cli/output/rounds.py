"""Writes jackhmmer's outputs: those of any search, and the profiles and alignments of each round."""

from collections.abc import Iterable, Iterator, Mapping
from contextlib import ExitStack
from dataclasses import dataclass
from functools import cache
from typing import NamedTuple, Self

from hmmer_mpi.cli.output.flags import REPORT, SearchTexts
from hmmer_mpi.cli.output.hit_alignments import alignment_note, alignment_texts, stockholm_text
from hmmer_mpi.cli.output.searches import SearchOutputs, SearchPresenter, with_long_texts
from hmmer_mpi.formats.alignments.unpadded import UnpaddedAlignment
from hmmer_mpi.formats.domain_rows import domain_rows
from hmmer_mpi.formats.io.outputs import Output, open_output
from hmmer_mpi.formats.profile import Profile
from hmmer_mpi.formats.records.hits import Round
from hmmer_mpi.formats.results.report import format_round_report
from hmmer_mpi.options.paths import check_paths
from hmmer_mpi.options.program import Call
from hmmer_mpi.options.values import INPUT
from hmmer_mpi.parallel.long_texts import write_text

_SUFFIXES = {"--chkhmm": "hmm", "--chkali": "sto"}
_CHECKED_ROUNDS = 1000  # -N may be huge, but no search goes on for so long


class RoundTexts(NamedTuple):
    by_flag: SearchTexts
    by_path: SearchTexts  # for the round's own files


@dataclass(frozen=True)
class RoundPresenter:
    """Formats a round for the outputs that were asked for. It runs on the workers."""

    presenter: SearchPresenter
    prefixes: Mapping[str, str]  # by the flag

    @classmethod
    def of(cls, call: Call) -> Self:
        """Make the presenter of a call, and refuse a round's file that would overwrite another of its files."""
        self = cls(SearchPresenter.of(call), {flag: call[flag] for flag in _SUFFIXES if flag in call.given})
        numbers = range(1, min(call["-N"], _CHECKED_ROUNDS) + 1)
        own = {f"{flag} in round {number}": path for number in numbers for flag, path in self.paths(number).items()}
        check_paths(call.paths(INPUT), {**self.presenter.paths, **own})
        return self

    def paths(self, round_number: int) -> dict[str, str]:
        return {flag: f"{prefix}-{round_number}.{_SUFFIXES[flag]}" for flag, prefix in self.prefixes.items()}

    def __call__(self, round: Round, profile: Profile, alignment: UnpaddedAlignment, number: int) -> RoundTexts:
        presenter, texts = self.presenter, RoundTexts({}, {})
        if round.is_last:
            texts.by_flag.update(presenter.tables(round.result, number))
            texts.by_flag.update(presenter.rows(domain_rows(round.result)))
            texts.by_flag.update(alignment_texts(presenter, alignment, number))
        if presenter.wants_report:
            ending = f"{alignment_note(presenter, alignment)}//\n" if round.is_last else ""
            texts.by_flag[REPORT] = format_round_report(round, presenter.style) + ending
        for flag, path in self.paths(round.number).items():
            from hmmer_mpi.formats.profiles.hmm_text import format_profile  # which few runs need

            is_profile = flag == "--chkhmm"
            texts.by_path[path] = format_profile(profile) if is_profile else stockholm_text(alignment, one_block=True)
        return RoundTexts(*map(with_long_texts, texts))


def write_rounds(outputs: SearchOutputs, presenter: RoundPresenter, rounds: Iterable[RoundTexts]) -> None:
    """Write the texts of every round to the outputs.

    A round's files are made when the first query reaches that round, and all later queries add to them.
    """
    with ExitStack() as stack:

        @cache
        def file(path: str) -> Output:
            return stack.enter_context(open_output(path))

        def without_own_files() -> Iterator[SearchTexts]:
            for by_flag, by_path in rounds:
                for path, text in by_path.items():
                    write_text(file(path), text)
                yield by_flag

        for path in presenter.paths(1).values():  # a bad prefix must show before the search
            file(path)
        outputs.write_search(without_own_files(), outputs.call["<seqfile>"], outputs.call["<seqdb>"])
