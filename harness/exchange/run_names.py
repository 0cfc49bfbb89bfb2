"""What a file's name tells of the run that it holds."""

import re
from collections.abc import Collection
from pathlib import Path
from typing import NamedTuple

_NAME = re.compile(r"(.*?)_?(?<![^_])S(\d{1,9})(?:_P(\d{1,6}))?(?:\.\w+)?")
PACKED = re.compile(r"(?:\.tar)?\.(?:gz|xz|bz2)$|\.(?:tar|tgz|zip)$", re.IGNORECASE)


class RunName(NamedTuple):
    """Whatever `<algorithm>_<problem>_S<seed>_P<sample>` tells. Without P, the sample is 0."""

    algorithm: str | None = None
    problem: str | None = None
    sample: int = 0
    seed: int | None = None

    def within(self, outer: "RunName") -> "RunName":
        """What a run says of itself wins over the name of the file around it."""
        return RunName(
            self.algorithm or outer.algorithm,
            self.problem or outer.problem,
            self.sample or outer.sample,
            outer.seed if self.seed is None else self.seed,
        )


def bare_name(path: Path) -> str:
    """Without the ending that packing added."""
    return PACKED.sub("", path.name)


def parse_name(path: Path, problems: Collection[str] = ()) -> RunName:
    """Either label may hold an underscore, so `problems` helps to tell where they part."""
    match = _NAME.fullmatch(bare_name(path))
    if not match:
        return RunName()
    algorithm, _, problem = match[1].partition("_")
    for known in sorted(problems, key=len):
        if match[1].endswith(f"_{known}"):
            algorithm, problem = match[1].removesuffix(f"_{known}"), known
    return RunName(algorithm or None, problem or None, int(match[3] or 0), int(match[2]))
