"""`export`: a results folder as MOEA Framework files."""

from pathlib import Path
from typing import Annotated, Literal

import typer

from moeadiag.commands._file_options import text_option
from moeadiag.commands._options import Folder, Jobs
from moeadiag.exchange import exporting


def command(
    folder: Folder,
    out: Annotated[Path, text_option("DIR", "A new or empty folder for the files.")],
    form: Annotated[
        Literal["v2", "v5"], typer.Option("--format", help="MOEA Framework 2.x or 5.x.")
    ] = "v5",
    problem: Annotated[str | None, text_option("LABEL", "Default: every problem.")] = None,
    jobs: Jobs = None,
) -> None:

    written = exporting.export(folder, out, form, problem, jobs=jobs, quiet=False)
    print(f"{written:,} files: {out}")
