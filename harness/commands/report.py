"""`report`: the page, with its figures and tables."""

import typer

from moeadiag.commands._options import Folder, Jobs
from moeadiag.commands._verdict import print_verdict, reported


def command(folder: Folder, jobs: Jobs = None) -> None:
    results, page = reported(folder, jobs, quiet=True)
    print_verdict(results)
    typer.echo(f"\n{page}")  # scripts read the page's path from the last line
