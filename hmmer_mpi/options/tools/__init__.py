"""The command lines of our own programs, a module for each. They may import the rest of `options`."""
