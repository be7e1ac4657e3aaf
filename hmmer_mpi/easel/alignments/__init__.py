"""The work of Easel's tools for alignments. `files` reads and writes whole ones, and `pfam_lines` streams them.

They may import the rest of `easel`, and whatever that may.
"""
