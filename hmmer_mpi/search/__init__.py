"""Profiles against sequences: the one pipeline, the ranking of hits, and each search as plans for the scheduler.

It may import `align`, `hmmdb`, `modeling` and all below those.
"""
