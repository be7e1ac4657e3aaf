"""Takes many entries of a database from their text to models or to rows, in one call. It may import all siblings."""
