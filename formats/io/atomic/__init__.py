"""Changes files so that a failure or a signal leaves either the old content or the new.

`drafts` holds an output until it is whole, and `overwriting` copies that into a file that exists. `file_sets` replaces
several files at one moment. `interruptions` holds a signal back, or cleans up before it ends the process.

From the rest of `formats`, these import only `changes`.
"""
