"""Installs third-party programs into a folder, without changing the system or the project's environment."""

import gzip
import os
import re
import subprocess
import sys
import sysconfig
import venv
from importlib import metadata
from pathlib import Path

from helpers.support import EASEL_TOOLS, HH_SUITE, hmmer_binary


class Installation:
    """A Python environment, unpacked Debian packages, and the original programs, all within `folder`."""

    def __init__(self, folder):
        self.python = folder / "python"
        self.debian = folder / "debian"
        self.downloads = folder / "downloads"
        self.originals = folder / "originals"
        self.site_packages = Path(sysconfig.get_path("purelib", "venv", {"base": self.python}))
        if not self.site_packages.exists():
            venv.create(self.python, symlinks=True)
        # NumPy, pandas, Biopython and Matplotlib are taken from the project's environment.
        folders = [sysconfig.get_path("purelib"), self.debian / "usr/lib/python3/dist-packages"]
        (self.site_packages / "borrowed.pth").write_text("".join(f"{path}\n" for path in folders))
        self.downloads.mkdir(exist_ok=True)
        self._gather_originals()

    def _gather_originals(self):
        self.originals.mkdir(exist_ok=True)
        for program in [*hmmer_binary("hmmsearch").parent.iterdir(), *HH_SUITE.glob("hh*")]:
            # A link would not do, since Debian's HH-suite finds its parts by the path under which it is called.
            launcher = self.originals / program.name
            launcher.write_text(f'#!/bin/sh\nexec "{program}" "$@"\n')
            launcher.chmod(0o755)
        for packed in EASEL_TOOLS.glob("esl-*.gz"):
            program = self.originals / packed.stem
            if not program.suffix and not program.exists():
                program.write_bytes(gzip.decompress(packed.read_bytes()))
                program.chmod(0o755)

    def add_from_pypi(self, requirements):
        """Install just these wheels. Their declared dependencies would bring in gigabytes that no search needs."""
        installed = self._pypi_versions()
        missing = []
        for requirement in requirements:
            name, _, version = requirement.partition("==")
            if name not in installed or version not in ("", installed[name]):
                missing.append(requirement)
        if missing:
            pip = [sys.executable, "-m", "pip", "--python", self.python / "bin/python", "--disable-pip-version-check"]
            subprocess.run([*pip, "install", "--quiet", "--no-deps", *missing], check=True)

    def add_from_debian(self, packages, with_dependencies=True):
        """Unpack these packages, and those of their dependencies that the system lacks."""
        names = {package for package in packages if not self._archive(package)}
        if names and with_dependencies:
            plan = subprocess.check_output(["apt-get", "--simulate", "--no-install-recommends", "install", *names])
            lacking = re.findall(r"^Inst (\S+) \(", plan.decode(), re.MULTILINE)  # an upgrade has "[" after its name
            names |= {name for name in lacking if not self._archive(name)}
        if names:
            subprocess.run(["apt-get", "-qq", "download", *names], cwd=self.downloads, check=True)
        for name in names:
            subprocess.run(["dpkg", "--extract", self._archive(name), self.debian], check=True)

    def version(self, requirement):
        """The version of an installed package, as its authors number it."""
        name = requirement.partition("==")[0]
        if archive := self._archive(name):
            return re.search(r"_([\d.]+)", archive.name)[1]
        return self._pypi_versions()[name]

    def environment(self):
        """The variables with which the installed programs run. Neither HMMER nor ours is added to the PATH."""
        root = self.debian
        libraries = root / "usr/lib" / sysconfig.get_config_var("MULTIARCH")
        search_paths = {
            "PATH": [self.python / "bin", root / "usr/bin", os.defpath],
            "PERL5LIB": [root / "usr/share/perl5", *libraries.glob("perl5/*")],
            "LD_LIBRARY_PATH": [libraries, root / "lib" / libraries.name, root / "usr/lib/ncbi-blast+"],
        }
        inherited = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}
        return (
            inherited
            | {name: os.pathsep.join(map(str, folders)) for name, folders in search_paths.items()}
            | {"DEBIAN": str(root), "PYTHONHASHSEED": "0"}  # several pipelines write results in the order of a set
        )

    def _archive(self, package):
        return next(self.downloads.glob(f"{package}_*.deb"), None)

    def _pypi_versions(self):
        found = metadata.distributions(path=[str(self.site_packages)])
        return {re.sub(r"[_.]", "-", package.name.lower()): package.version for package in found}
