"""Profile against profile: the programs of HH-suite.

`profiles/` builds them, `database/` keeps them, `search/` compares them, and `scripts/` stands in for the suite's
scripts. It may import `modeling` and all below that.
"""
