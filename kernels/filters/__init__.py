"""The filters that discard most pairs of a profile and a sequence: SSV, MSV, bias and Viterbi.

`cascade` runs the later ones in turn. They import `runtime` only.
"""
