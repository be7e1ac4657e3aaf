"""Reads and prints the text of A3M alignments and HHM profiles. It imports none of its sibling packages."""
