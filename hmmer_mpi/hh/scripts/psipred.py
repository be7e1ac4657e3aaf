"""Runs an installed PSIPRED on a profile of ours, so that it needs no BLAST."""

import math
import os
import shutil
import subprocess
from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple

from hmmer_mpi.errors import HmmerMpiError
from hmmer_mpi.formats.io.outputs import open_output
from hmmer_mpi.formats.profile import Profile
from hmmer_mpi.formats.structures.psipred import Prediction, format_matrix, parse_prediction

_SCORE_PER_BIT = 300  # HH-suite's factor for HMMER3's profiles, whose scores are flatter than BLAST's
_MIN_PROBABILITY = 1e-6
_SECOND_PASS_SETTINGS = ("1", "0.98", "1.09")  # the rounds of filtering, and the weights of helix and strand
_SECOND_PASS_WEIGHTS = "weights_p2.dat"
_DATA_FOLDERS = ("data", "share/psipred*/data")


class Psipred(NamedTuple):
    programs: Path
    data: Path

    def predict(self, profile: Profile) -> Prediction:
        """Predicts one state for each node."""
        weights = sorted(self.data.glob("weights.dat*"))
        with TemporaryDirectory() as folder:
            with open_output(Path(folder, "query.mtx")) as output:
                output.write(format_matrix(profile.consensus.upper(), _scores(profile)))
            first_pass = self._run(folder, "psipred", "query.mtx", *weights)
            with open_output(Path(folder, "query.ss")) as output:
                output.write(first_pass)
            settings = (self.data / _SECOND_PASS_WEIGHTS, *_SECOND_PASS_SETTINGS)
            text = self._run(folder, "psipass2", *settings, "query.ss2", "query.ss")
        prediction = parse_prediction(enumerate(text.splitlines(), 1), "the output of psipass2")
        if len(prediction.states) != profile.M:
            raise HmmerMpiError(f"PSIPRED predicted {len(prediction.states)} residues, but was given {profile.M}")
        return prediction

    def _run(self, folder: str, name: str, *arguments: str | Path) -> str:
        program = self.programs / name
        try:
            done = subprocess.run(
                [program, *arguments], cwd=folder, stdin=subprocess.DEVNULL, capture_output=True, check=False
            )
        except OSError as error:
            raise HmmerMpiError(f"{program}: cannot run it: {error.strerror}") from None
        if done.returncode:
            said = " ".join(done.stderr.decode(errors="replace").split())[-200:]
            raise HmmerMpiError(f"{program} failed with status {done.returncode}: {said or 'it gave no reason'}")
        return done.stdout.decode(errors="replace")


def find_psipred(home: str | None = None) -> Psipred | None:
    """Finds PSIPRED in the folder that holds its `bin`: `home`, or $PSIPRED_HOME, or the one that the PATH leads to."""
    if not (home := home or os.environ.get("PSIPRED_HOME")):
        if not (program := shutil.which("psipass2")):
            return None
        programs = Path(program).resolve().parent
    else:
        programs = Path(home).resolve() / "bin"
    for pattern in _DATA_FOLDERS:
        for weights in sorted(programs.parent.glob(f"{pattern}/{_SECOND_PASS_WEIGHTS}")):
            return Psipred(programs, weights.parent)
    raise HmmerMpiError(f"{programs.parent}: expected PSIPRED here, but data/{_SECOND_PASS_WEIGHTS} is missing")


def _scores(profile: Profile) -> Iterator[list[float]]:
    background = profile.alphabet.background.tolist()
    for row in profile.match[1:].tolist():
        pairs = zip(row, background, strict=True)
        yield [_SCORE_PER_BIT * math.log2(max(emitted, _MIN_PROBABILITY) / usual) for emitted, usual in pairs]
