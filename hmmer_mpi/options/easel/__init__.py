"""The command lines of Easel's tools. `esl-sfetch` is declared in `sfetch.py`, and `common.py` has what they share.

They may import the rest of `options`.
"""
