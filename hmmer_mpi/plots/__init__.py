"""Pictures. They need the `plot` extra, so import only `canvas` until it has given a figure."""
