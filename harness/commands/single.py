"""`solve` and `trace`: one optimisation, and one policy."""

from pathlib import Path
from typing import Annotated

import typer

from moeadiag.commands.options import ProblemName, ProblemOptions, assignments, number_list
from moeadiag.problems.errors import InputError, check_integer, check_number


def solve(
    problem: ProblemName,
    algorithm: Annotated[str, typer.Argument(help="See `list algorithms`.")] = "adaptive",
    evaluations: Annotated[int, typer.Option(help="Model calls.")] = 10_000,
    seed: int = 1,
    option: ProblemOptions = None,
    parameter: Annotated[
        list[str] | None, typer.Option(metavar="NAME=VALUE", help="An algorithm parameter.")
    ] = None,
    epsilons: Annotated[str | None, typer.Option(metavar="E1,E2")] = None,
    jobs: Annotated[int, typer.Option(metavar="N", help="Spread each generation over cores.")] = 1,
    out: Annotated[Path | None, typer.Option(metavar="FILE", help="Default: print it.")] = None,
) -> None:
    """Run one optimisation, and give its front as CSV."""
    import contextlib
    import sys

    import numpy as np
    import pandas as pd

    from moeadiag import solving
    from moeadiag.analysis.files import csv_text, write_whole
    from moeadiag.problems.records import column_names
    from moeadiag.progress import say
    from moeadiag.workers.source import Source

    if out and out.is_dir():
        raise InputError(f"--out {out} is a folder. Name a file.")
    settings = assignments("--parameter", parameter)
    for name in settings.keys() & {
        "problem",
        "algorithm",
        "evaluations",
        "seed",
        "epsilons",
        "jobs",
    }:
        raise InputError(f"{name} is not a parameter of an algorithm. See `moeadiag solve --help`.")
    with contextlib.redirect_stdout(sys.stderr):  # what the model prints is not part of the CSV
        model = Source(problem, Path.cwd(), assignments("--option", option)).problem()
        boxes = None if epsilons is None else number_list("--epsilons", epsilons)
        front = solving.solve(
            model, algorithm, evaluations, seed=seed, epsilons=boxes, jobs=jobs, **settings
        )
    names = column_names(model.objectives, model.variables, model.constraints)
    values = np.hstack([front.objectives, front.decisions, front.constraints])
    text = csv_text(pd.DataFrame(values, columns=names))
    write_whole(out, text) if out else print(text, end="")
    say(f"{len(values):,} points on the front." if len(values) else "Nothing feasible was found.")


def trace(
    problem: ProblemName,
    decisions: Annotated[
        str,
        typer.Option(metavar="FILE|X1,X2", help="The values, or a table such as `solve` writes."),
    ],
    row: Annotated[int, typer.Option(help="The table's row, counted from 1.")] = 1,
    option: ProblemOptions = None,
    out: Annotated[Path, typer.Option(metavar="DIR")] = Path("results/trace"),
) -> None:
    """Simulate one policy step by step (sfpuc, nechi), and write the table and any figure."""
    import os

    from moeadiag.analysis.files import csv_text, write_whole
    from moeadiag.problems.nechi import Nechi
    from moeadiag.problems.registry import get_problem
    from moeadiag.problems.tables import read_table

    model = get_problem(problem, **assignments("--option", option))
    if not hasattr(model, "trace"):
        raise InputError(f"{problem} has no step-by-step trace. sfpuc and nechi have one.")
    if os.path.exists(decisions) or "," not in decisions:  # noqa: PTH110  (may be too long for Path)
        names = [variable.name for variable in model.variables]
        table = read_table(Path(decisions), expect=names)
        values = table.matrix(names if table.names else None)
        x = values[check_integer("--row", row, 1, len(values)) - 1].tolist()
    else:
        x = number_list("--decisions", decisions)
    for variable, value in zip(model.variables, model.decision_rows(x)[0], strict=True):
        check_number(variable.name, value, variable.lower, variable.upper)
    write_whole(out / "trace.csv", csv_text(model.trace(x)))
    print(f"Table: {out / 'trace.csv'}")
    if isinstance(model, Nechi):
        from moeadiag.analysis.papers.nechi import policy_figure

        policy_figure(model, x).savefig(out / "policy.png", dpi=150)
        print(f"Figure: {out / 'policy.png'}")
