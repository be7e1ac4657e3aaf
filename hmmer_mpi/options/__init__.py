"""What each option means: its name, kind of value, range, default, conflicts and help. Each is declared once.

The command line, the keywords of the API, the help pages and the identity of a checkpoint all derive from these
declarations. The modules here hold what programs share. `hmmer/`, `hh/` and `tools/` have a module for each program.

It may import `errors`, and those modules of `formats` that do not need NumPy, since `-h` must not wait for that.
"""
