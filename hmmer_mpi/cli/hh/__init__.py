"""The bodies of HH-suite's programs and scripts. Each module has `run(call)`.

A body is loaded only when its program runs, so it may plainly import whatever `cli` may.
"""
