"""The plain records, and one module for each file format."""
