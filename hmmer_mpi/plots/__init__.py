"""Pictures of profiles, domains and alignments. It may import `search`, `hh` and all below those.

Drawing needs the `plot` extra. Import only `canvas` until that has given a figure, since it explains what is missing.
"""
