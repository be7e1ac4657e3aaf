"""Files of unaligned sequences: FASTA, the flat files of the public databases, and our own store.

`seqfile` reads any of them. They may import `io`, the records and `alignments`.
"""
