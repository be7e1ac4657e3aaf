"""From results to the files that several programs write. It imports no program's body."""
