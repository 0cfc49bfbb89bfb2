"""Where tests find expected values, and other people's files that the project does not ship."""

from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[2]
GOLDENS = ROOT / "tests" / "goldens"


def shared_file(relative):
    """A path below ../shared, such as "data/nechi/oni.csv". Skips the test where it is absent."""
    path = ROOT.parent / "shared" / relative
    if not path.exists():
        pytest.skip(f"needs the third-party file {relative}, which the project does not ship")
    return path
