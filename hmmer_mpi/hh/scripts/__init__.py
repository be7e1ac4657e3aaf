"""The programs that stand in for HH-suite's scripts: reformat, addss, hhmakemodel and splitfasta.

Of its sibling packages it may import `database` and `profiles`.
"""
