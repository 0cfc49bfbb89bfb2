"""The first release, unpacked from git, to run beside this checkout on the same libraries."""

import functools
import io
import subprocess
import sys
import tarfile
import tempfile
from pathlib import Path

COMMIT = "0041a11"
_ROOT = Path(__file__).resolve().parents[1]


def released_python() -> list[str]:
    """The words that start a Python whose `moeadiag`, and its workers', is the release."""
    return ["env", f"PYTHONPATH={_unpacked()}", sys.executable]


def released_command() -> list[str]:
    return [*released_python(), "-m", "moeadiag"]


@functools.cache
def _unpacked() -> Path:
    home = _ROOT / "build" / f"release-{COMMIT}"
    if not (home / "moeadiag").exists():
        home.mkdir(parents=True, exist_ok=True)
        archive = subprocess.check_output(["git", "archive", COMMIT], cwd=_ROOT)
        with tempfile.TemporaryDirectory(dir=home) as scratch:
            with tarfile.open(fileobj=io.BytesIO(archive)) as files:
                files.extractall(scratch, filter="data")
            package = Path(scratch, "harness")
            for folder in ("problems", "algorithms", "analysis"):
                Path(scratch, folder).rename(package / folder)
            package.rename(home / "moeadiag")
        subprocess.run([sys.executable, "-m", "compileall", "-q", home], check=True)
    return home
