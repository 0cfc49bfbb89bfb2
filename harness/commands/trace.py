"""`trace`: one policy, step by step."""

from pathlib import Path
from typing import Annotated

import typer

from moeadiag.commands._options import ProblemName, ProblemOptions, assignments, number_list
from moeadiag.core.errors import InputError, check_integer, check_number


def command(
    problem: ProblemName,
    decisions: Annotated[
        str,
        typer.Option(metavar="FILE|X1,X2", help="The values, or a table such as `solve` writes."),
    ],
    row: Annotated[int, typer.Option(help="The table's row, counted from 1.")] = 1,
    option: ProblemOptions = None,
    out: Annotated[Path, typer.Option(metavar="DIR")] = Path("results/trace"),
) -> None:
    import os

    from moeadiag.core.files import csv_text, write_whole
    from moeadiag.core.tables import read_table
    from moeadiag.problems.registry import get_problem
    from moeadiag.problems.systems.nechi import Nechi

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
        from moeadiag.analysis.figures.named import PAGE_DPI
        from moeadiag.analysis.figures.pixels import quick_png
        from moeadiag.analysis.papers.nechi import policy_figure

        write_whole(out / "policy.png", quick_png(policy_figure(model, x), PAGE_DPI))
        print(f"Figure: {out / 'policy.png'}")
