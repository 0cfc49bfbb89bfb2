"""Tables as LaTeX, for the booktabs and graphicx packages."""

import re

import pandas as pd

_LINE_CHARACTERS = 85
_NUMERIC = re.compile(r"[-+]?\d|< \d|–$|∞|not reached")
_PARAGRAPH = r"p{0.6\linewidth}"
# pandas' own escaping leaves < > | as they are, and a leading [ or * is read as part of a `\\`.
_ESCAPES = str.maketrans(
    {
        **{sign: f"\\{sign}" for sign in "&%$#_{}"},
        **{sign: f"{{{sign}}}" for sign in "[]*"},
        "\\": r"\textbackslash{}",
        "~": r"\textasciitilde{}",
        "^": r"\textasciicircum{}",
        "<": r"\textless{}",
        ">": r"\textgreater{}",
        "|": r"\textbar{}",
        "–": "--",
        "ε": r"$\varepsilon$",
        "∞": r"$\infty$",
    }
)


def escape(text: object) -> str:
    return "".join(c if c.isprintable() else " " for c in str(text)).translate(_ESCAPES)


def latex_table(shown: pd.DataFrame, caption: str) -> str:
    rows = [shown.columns, *shown.itertuples(index=False)]
    head, *body = (" & ".join(map(escape, row)) + r" \\" for row in rows)
    alignments = [_alignment(cells) for _, cells in shown.items()]
    tabular = [
        rf"\begin{{tabular}}{{{''.join(alignments)}}}",
        *(r"\toprule", head, r"\midrule", *body, r"\bottomrule"),
        r"\end{tabular}",
    ]
    if _PARAGRAPH not in alignments and max(map(len, [head, *body])) > _LINE_CHARACTERS:
        tabular = [r"\resizebox{\linewidth}{!}{%", *tabular, "}"]
    opening = [r"\begin{table}", r"\centering\small", rf"\caption{{{escape(caption)}}}"]
    return "\n".join([*opening, *tabular, r"\end{table}", ""])


def is_numeric(cells: pd.Series) -> bool:
    """Whether a column of formatted cells reads as numbers, and so is set flush right."""
    return all(_NUMERIC.match(str(cell)) for cell in cells.tolist())


def _alignment(cells: pd.Series) -> str:
    if is_numeric(cells):
        return "r"
    return _PARAGRAPH if any(len(str(cell)) > 50 for cell in cells.tolist()) else "l"
