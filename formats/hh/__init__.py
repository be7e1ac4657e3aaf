"""HH-suite's files: its alignments, HHM profiles, HHR results, databases and context libraries.

They may import `io`, the records, `detection` and `alignments`.
"""
