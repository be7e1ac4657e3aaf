"""What searches write: HMMER's report and tables, and our tidy tables.

They may import `io` and the records.
"""
