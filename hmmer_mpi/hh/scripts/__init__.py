"""What stands in for HH-suite's scripts: reformat, addss, hhmakemodel and splitfasta.

It imports none of its sibling packages.
"""
