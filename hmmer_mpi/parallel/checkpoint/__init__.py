"""Checkpoints: a directory of journals in which each finished task is filed under a fingerprint of its inputs.

Like the rest of `parallel`, it knows no biology. It may import `formats.io`.
"""
