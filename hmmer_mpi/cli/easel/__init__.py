"""The bodies of Easel's tools. Each module has `run(call)`, and is named for its tool without the `esl-`.

A body is loaded only when its program runs, so it may plainly import whatever `cli` may.
"""
