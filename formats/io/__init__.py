"""Files as bytes. `files` opens every input, `mapping` maps it, and `outputs` opens every output.

An output that other processes map is opened with `mapped=True`. `file_names` knows the names of standard streams and of
compressed files, `atomic/` sees to it that no file is left half written, and `changes` notices that a file in use has
changed. Checkpoints, the kernel cache and temporary files are neither inputs nor outputs, and open their own files.

Nothing here knows a format, and nothing imports one.
"""
