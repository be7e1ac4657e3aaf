"""hhsearch, hhblits and hhalign: the prefilter, Viterbi, realignment and rounds, as plans for the scheduler.

`rounds` is the plan of one query. It reads `templates`, thins them out in `prefilter`, runs Viterbi and realignment in
`scoring` and `aligning`, and takes the `hit_rows` into the query's alignment in `growing`. The lanes of a vector hold
query columns in the prefilter, templates in Viterbi, and template columns in realignment.

Of its sibling packages it may import `database` and `profiles`.
"""
