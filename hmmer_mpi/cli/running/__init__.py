"""What surrounds a run: its runner, signals, checkpoint, progress and statistics. It imports no program's body."""
