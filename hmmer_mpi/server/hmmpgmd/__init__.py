"""The search server, which answers the clients of HMMER's hmmpgmd.

One thread talks to all `clients`, through the `sockets` that it is given, and never waits for one. `searches` cuts each
request into tasks on the `databases`, and a crew does them: the `resident_crew` of one machine, or the `rank_crew` of
an MPI job. A master gives `shares` of the tasks to its `remote_workers` instead. The hits become `answers`, in the
bytes of `protocol` or of `protocol_31`.
"""
