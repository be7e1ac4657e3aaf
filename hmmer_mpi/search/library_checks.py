"""Checks a pressed library whole, which a search does only for the bytes that it uses."""

from hmmer_mpi.formats.pressed import PressedLibrary


def verify_pressed(path: str) -> int:
    """Checks the pressed files beside `path`, and returns the number of profiles. Any fault is an InputError."""
    library = PressedLibrary.open(path)
    library.check_profiles(range(len(library)))
    return len(library)
