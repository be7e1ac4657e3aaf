"""Profile against profile: the programs of HH-suite."""
