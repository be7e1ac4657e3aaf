"""One module per program: options in, a call of the library, a writer out."""
