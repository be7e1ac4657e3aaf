"""Profiles against sequences: the filter pipeline, thresholds and the tasks that run them."""
