"""HMMER's profiles as text, binary and pressed files, their indexes, and substitution matrices.

`hmmfile` reads profiles of any format. They may import `io` and the records.
"""
