from helpers.hh_searches import _world, world  # noqa: F401
