"""Resident workers, which spare a pipeline the start of a process for each of its calls.

`stub` is what a pipeline starts under a program's name. It sends its call to `service`, which gives it to one of the
`workers`. `admission` decides whether a worker can stand in for the caller, and `serving` makes it do so. `session`
starts all this for a command or a shell, in a `folder` of its own.

These know no program, and are handed the function that runs a command line. `hmmpgmd` is the search server for clients
on a network, which has the same `workers` do its searches. Nothing here imports `cli`.
"""
