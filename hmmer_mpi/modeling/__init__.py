"""From an alignment, or from one sequence, to a calibrated profile."""
