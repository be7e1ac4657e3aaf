"""Files of multiple alignments. `msafile` reads and writes any of them.

They may import `io` and the records.
"""
