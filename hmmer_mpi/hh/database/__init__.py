"""HH-suite's databases: reading, building, changing and checking them.

Of its sibling packages it may import `profiles`.
"""
