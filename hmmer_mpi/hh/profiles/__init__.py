"""From an alignment to a profile in HH-suite's way: filters, weights, pseudocounts and column states.

It imports none of its sibling packages.
"""
