"""Turns an alignment into a profile: filters, weights, pseudocounts and column states. It may import `text`."""
