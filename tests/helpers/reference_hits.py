"""The reference's unranked hits in our records, to test ranking and writers apart from the pipeline."""

import math
import struct

import numpy as np
from pyhmmer import easel, plan7

from hmmer_mpi.formats.profile import Cutoff
from hmmer_mpi.formats.records.alphabet import AMINO
from hmmer_mpi.formats.records.hits import Domain, FilterCounts, Hit, Label, QueryResult

# pyhmmer shows some numbers only in the serialised records. These layouts skip to them.
HIT_NUMBERS = struct.Struct(">16xff4xd16xf4i")
DOMAIN_NUMBERS = struct.Struct(">60xfffd")


class ReferenceSearch:
    """Every profile of a file against every sequence of another."""

    def __init__(self, profile_file, sequence_file, **filters):
        self.profile_file, self.sequence_file = profile_file, sequence_file
        alphabet = easel.Alphabet.amino()
        with plan7.HMMFile(profile_file) as profiles:
            self.profiles = list(profiles)
        with easel.SequenceFile(sequence_file, digital=True, alphabet=alphabet) as sequences:
            self.sequences = list(sequences)
        pipeline = plan7.Pipeline(alphabet, T=-1e6, **filters)
        self.pairs = []
        for profile in self.profiles:
            optimized = profile.to_profile(pipeline.background).to_optimized()
            self.pairs.append([_compare(pipeline, optimized, sequence) for sequence in self.sequences])

    def results(self, scan=False):
        """A fresh QueryResult for each profile, or for each sequence if `scan` is set."""
        profiles = [_label(profile, profile.M) for profile in self.profiles]
        sequences = [_label(sequence, len(sequence)) for sequence in self.sequences]
        queries, targets = (sequences, profiles) if scan else (profiles, sequences)
        for query, pairs in zip(queries, zip(*self.pairs, strict=True) if scan else self.pairs, strict=True):
            hits = [_hit(hit, targets[index], index) for index, (found, _) in enumerate(pairs) for hit in found]
            passed = FilterCounts(*map(sum, zip(*(counts for _, counts in pairs), strict=True)))
            length = sum(target.length for target in targets)
            yield QueryResult(query, AMINO, hits, 0, 0, len(targets), length, passed, 0.5, scan)

    def gathering_cutoff(self, profile_index):
        return Cutoff(*self.profiles[profile_index].cutoffs.gathering)


def _compare(pipeline, profile, sequence):
    pipeline.clear()
    hits = pipeline.search_hmm(profile, easel.DigitalSequenceBlock(sequence.alphabet, [sequence]))
    counts = hits.__getstate__()["pipeline"]
    return list(hits), [counts[f"n_past_{stage}"] for stage in ("msv", "bias", "vit", "fwd")]


def _label(record, length):
    return Label(record.name, record.accession or "", record.description or "", length)


def _hit(hit, target, index):
    score, pre_score, log_p, expected, regions, clustered, overlaps, envelopes = HIT_NUMBERS.unpack_from(
        bytes(hit.__getstate__())
    )
    bias = float(np.float32(pre_score - score))
    return Hit(
        target=target,
        index=index,
        score_bits=score,
        bias_bits=bias,
        log_p=log_p,
        expected_domains=expected,
        regions=regions,
        clustered_regions=clustered,
        overlaps=overlaps,
        envelopes=envelopes,
        domains=[_domain(domain) for domain in hit.domains],
    )


def _domain(domain):
    bias_nats, posterior_sum, score, log_p = DOMAIN_NUMBERS.unpack_from(bytes(domain.__getstate__()))
    shown = domain.alignment
    tagged = {line[-2:]: line[:-3].strip() for line in str(shown).splitlines()}
    return Domain(
        env_from=domain.env_from,
        env_to=domain.env_to,
        ali_from=shown.target_from,
        ali_to=shown.target_to,
        hmm_from=shown.hmm_from,
        hmm_to=shown.hmm_to,
        score_bits=score,
        bias_bits=bias_nats / math.log(2),
        log_p=log_p,
        accuracy=posterior_sum / (domain.env_to - domain.env_from + 1),
        model_line=shown.hmm_sequence,
        match_line=shown.identity_sequence,
        sequence_line=shown.target_sequence,
        posterior_line=shown.posterior_probabilities,
        reference_line=tagged.get("RF", ""),
        structure_line=tagged.get("CS", ""),
    )
