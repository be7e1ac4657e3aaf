"""The kernels that parse and print the text of files, and fill the tables of pressed libraries.

They may import the kernels whose tables and codes they read or write.
"""
