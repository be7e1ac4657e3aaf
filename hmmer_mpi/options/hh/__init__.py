"""The command lines of HH-suite's programs and scripts, a module for each.

`common`, `profiles` and `searches` hold the options that they share. They may import the rest of `options`.
"""
