"""Libraries of profiles: reading them in batches, pressing, fetching, and checking pressed files.

It may import `modeling` and all below that.
"""
