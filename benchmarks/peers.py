"""The other programs that are measured beside ridebid, each in an environment of its own.

An environment is made once, from the package index, and kept in ridebid's cache folder. It is made
with a Python that the machine already has: none is ever downloaded.
"""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path
from typing import Any, NamedTuple

from matching import cache_folder


class UnavailableError(Exception):
    """A peer cannot be installed here. The message says what to do."""


class Peer(NamedTuple):
    """A program at a fixed version, the Python that it needs, and what it fails to ask for."""

    name: str
    version: str
    python: str = sys.executable
    also: tuple[str, ...] = ()

    @property
    def folder(self) -> Path:
        return cache_folder() / "peers" / f"{self.name.lower()}-{self.version}"

    def install(self) -> None:
        """Make its environment, unless that has been done."""
        if (self.folder / "installed").exists():
            return
        variable = f"{self.name.upper()}_PYTHON"
        wanted = os.environ.get(variable, self.python)
        shutil.rmtree(self.folder, ignore_errors=True)
        made = _uv("venv", "--python", wanted, self.folder)
        if made.returncode:
            raise UnavailableError(
                f"{self.name} needs Python {self.python}, and `{wanted}` gave none. Set {variable} "
                f"to the path of one, or let `python -m uv python install {self.python}` download "
                f"it. uv said: {made.stderr.strip()}"
            )
        print(f"Installing {self.name} {self.version} in {self.folder}.", flush=True)
        packages = f"{self.name}=={self.version}", *self.also
        installed = _uv("pip", "install", "--python", self.folder / "bin" / "python", *packages)
        if installed.returncode:
            raise UnavailableError(f"{self.name} did not install: {installed.stderr.strip()}")
        (self.folder / "installed").touch()

    def run(self, *words: object) -> Any:
        """Run its script, which lies beside this file, and read the last line that it prints."""
        script = Path(__file__).with_name(f"{self.name.lower()}_side.py")
        command = [self.folder / "bin" / "python", script, *map(str, words)]
        return json.loads(subprocess.check_output(command).splitlines()[-1])


def _uv(*words: object) -> subprocess.CompletedProcess[str]:
    command = [sys.executable, "-m", "uv", "--quiet", "--no-python-downloads", *map(str, words)]
    return subprocess.run(command, capture_output=True, text=True)


# RidePy has a wheel only for Python 3.9, and imports pkg_resources, which later setuptools lacks.
RIDEPY = Peer("RidePy", "2.10.1", "3.9", ("setuptools<80",))
AEQUILIBRAE = Peer("AequilibraE", "1.7.2")
NEEDED_BY = {"peer": RIDEPY, "assignment": AEQUILIBRAE}
