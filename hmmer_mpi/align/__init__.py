"""Multiple alignments along a profile: those of hmmalign, and those of a search's hits.

It may import `modeling` and all below that.
"""
