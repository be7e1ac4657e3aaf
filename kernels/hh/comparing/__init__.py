"""Compares two profiles: Viterbi, significance, realignment and the rows that show a path. It may import `text`."""
