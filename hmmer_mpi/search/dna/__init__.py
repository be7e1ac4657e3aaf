"""Searches of DNA and RNA, whose sequences may be whole chromosomes and have two strands.

`stretches` cuts the sequences, `pipeline` compares profiles with a stretch, `ranking` makes results of the hits, and
`nhmmer` and `nhmmscan` are the plans. `orfs` finds open reading frames, and `translated` gives them to the protein
searches. This package may import what `search` may.
"""
