"""Runs hhcontext, which installs HH-suite's context library. Nothing else in the toolkit downloads anything."""

import hashlib
from http.client import HTTPException
from pathlib import Path
from urllib.request import urlopen

from hmmer_mpi.errors import HmmerMpiError, UsageError
from hmmer_mpi.formats.io.outputs import open_output
from hmmer_mpi.hh.profiles.context import HOW_TO_INSTALL, find_context_file, user_folder
from hmmer_mpi.options.program import Call

UPSTREAM = "https://raw.githubusercontent.com/soedinglab/hh-suite/v3.3.0/data"
# The first file serves the searches, and the second the column states of `hhdb`. These are the files of HH-suite 3.3.0.
SHA256 = {
    "context_data.crf": "06fffe206eb02f8526807de9d3588f4850823cdcfbe25c1604831ea9c1f05d67",
    "context_data.lib": "03af1f137f9d925b46cfcb07b800ecd494757534eebf26fd6bfbddf84f461734",
}

_MOST_BYTES = 8 << 20  # Both files are smaller, so a longer one fails its checksum without being read to the end.
_TIMEOUT_SECONDS = 60


def run(call: Call) -> None:
    place = UPSTREAM if call["--download"] else call["--from"]
    if place is not None:
        folder = user_folder() if call["--hhlib"] is None else Path(call["--hhlib"], "data")
        install(place, folder)
        report = f"Installed {' and '.join(SHA256)} in {folder}\n"
    elif call["--hhlib"] is not None:
        raise UsageError("--hhlib needs --download or --from.")
    else:
        found = {name: find_context_file(name) for name in SHA256}
        if missing := [name for name, path in found.items() if path is None]:
            raise HmmerMpiError(f"cannot find {' or '.join(missing)}. {HOW_TO_INSTALL}")
        report = "".join(f"{path}\n" for path in found.values())
    with open_output(None) as output:
        output.write(report)


def install(place: str, folder: Path) -> None:
    """Copy the library from a folder or a web address. Nothing is written unless both files are right."""
    contents = {name: _checked(f"{place.rstrip('/')}/{name}", checksum) for name, checksum in SHA256.items()}
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise HmmerMpiError(f"{folder}: cannot make this directory: {error.strerror}") from None
    for name, content in contents.items():
        with open_output(folder / name, mapped=True) as output:  # a search may be reading the old one
            output.write(content)


def _checked(source: str, checksum: str) -> bytes:
    is_remote = source.startswith(("http://", "https://"))
    try:
        with urlopen(source, timeout=_TIMEOUT_SECONDS) if is_remote else Path(source).open("rb") as stream:
            content = stream.read(_MOST_BYTES)
    except (OSError, HTTPException, ValueError) as error:
        cause = getattr(error, "strerror", None) or getattr(error, "reason", error)
        advice = ". You can fetch both files on another machine, and give their folder with --from" if is_remote else ""
        raise HmmerMpiError(f"{source}: cannot be read: {cause}{advice}") from None
    if hashlib.sha256(content).hexdigest() != checksum:
        raise HmmerMpiError(f"{source}: its checksum is not that of HH-suite 3.3.0's file, so nothing was installed")
    return content
