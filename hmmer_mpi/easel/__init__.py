"""The work of Easel's tools, which fetch, count, convert, mask and shuffle sequences and alignments.

It may import `search` and all below that.
"""
