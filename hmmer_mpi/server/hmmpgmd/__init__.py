"""The search server, which answers the clients of HMMER's hmmpgmd.

`clients` talks to them on a thread of its own, through the `sockets` that it is given, in the bytes of `protocol`.
`answers` makes each request a plan for searching the `databases`, and `turns` shares the runner among these plans.
"""
