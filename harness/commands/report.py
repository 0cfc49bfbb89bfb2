"""`report`: the page, with its figures and tables."""

import typer

import moeadiag
from moeadiag.commands._options import Folder
from moeadiag.commands._verdict import print_verdict


def command(folder: Folder) -> None:
    results = moeadiag.load(folder)
    page = results.report()
    print_verdict(results)
    typer.echo(f"\n{page}")  # scripts read the page's path from the last line
