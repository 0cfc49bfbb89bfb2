"""`report`: the page, with its figures and tables."""

import typer

import moeadiag
from moeadiag.analysis.report import write_report
from moeadiag.commands._options import Folder


def command(folder: Folder) -> None:

    typer.echo(write_report(moeadiag.load(folder).evidence, folder))
