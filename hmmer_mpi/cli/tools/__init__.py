"""The bodies of the programs that no other suite has. Each module has `run(call)`.

A body is loaded only when its program runs, so it may plainly import whatever `cli` may.
"""
