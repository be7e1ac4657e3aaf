"""The command line: the only code that prints or exits.

`main` finds a program, `parsing/` reads its words, and only then is its body loaded from `hmmer/`, `hh/` or `tools/`.
A body takes its runner from `running/`, calls the function that the API calls too, and writes through `output/`.

It may import every other package but `api` and `server`.
"""
