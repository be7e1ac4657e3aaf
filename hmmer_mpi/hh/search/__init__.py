"""hhsearch, hhblits and hhalign: the prefilter, Viterbi, realignment and rounds, as plans for the scheduler.

Of its sibling packages it may import `database` and `profiles`.
"""
