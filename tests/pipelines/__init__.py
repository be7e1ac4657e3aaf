"""Runs other people's pipelines with the original programs and with ours. See docs/pipelines.md.

The pipelines are installed from PyPI and Debian under build/pipelines. That needs Debian with current package lists,
its packages hhsuite, hhsuite-data and hmmer-examples, and Java for Prokka. `make test-pipelines PIPELINES="barrnap
prokka" DATA=FOLDER` chooses some of them, and names the benchmarks' folder of real data, from which `inputs.py` makes
their small databases.

A pipeline fails if it did not call each of its programs from the PATH, if its results hold no hit, or if they differ by
more than the last digit of a decimal number. It also fails if its results stay the same when one of those programs does
nothing, since another copy must then have answered. The runs are kept in build/pipelines/runs, each with its calls in
calls.log. To add a pipeline, write its script in scripts/ and its entry in catalog.py.
"""
