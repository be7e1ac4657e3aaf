"""Profile against profile: the programs of HH-suite.

`profiles/` builds them, `database/` keeps them, `search/` compares them, and `scripts/` stands in for the suite's
scripts. It may import `align`, `hmmdb`, `modeling` and all below those, but not `search`.
"""
