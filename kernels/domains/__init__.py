"""What follows the integer filters: Forward, Backward, sampled paths, envelopes, alignments and final scores.

They may import `filters` and `runtime`.
"""
