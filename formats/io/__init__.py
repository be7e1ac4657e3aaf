"""Files as bytes. `files` opens every input, `mapping` maps it, and `outputs` opens every output.

Nothing here knows a format, and nothing imports one.
"""
