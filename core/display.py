"""How our objects show in a notebook. All text is escaped, since users choose the names."""

from collections.abc import Iterable, Sequence
from html import escape
from itertools import islice

from moeadiag.core.words import counted

MOST_ROWS, MOST_COLUMNS = 12, 16
_LEFT = ' style="text-align:left"'


def card(title: str, *parts: str) -> str:
    """`parts` come from `paragraph` and `table`. The classes keep MathJax off a name with a $."""
    body = "".join(parts)
    return f'<div class="tex2jax_ignore mathjax_ignore"><p><b>{escape(title)}</b></p>{body}</div>'


def paragraph(text: str) -> str:
    return f"<p>{escape(text)}</p>"


def table(
    headings: Sequence[str], rows: Iterable[Iterable[object]], count: int, most: int = MOST_ROWS
) -> str:
    """The first `most` of `count` rows, and a note of what is left out."""

    def line(tag: str, cells: Iterable[object]) -> str:
        texts = (f"{c:.6g}" if isinstance(c, float) else str(c) for c in cells)
        shown = (f"<{tag}{_LEFT}>{escape(text)}</{tag}>" for text in islice(texts, MOST_COLUMNS))
        return f"<tr>{''.join(shown)}</tr>"

    body = "".join(line("td", row) for row in islice(rows, most))
    hidden = {"row": count - most, "column": len(headings) - MOST_COLUMNS}
    more = [counted(n, f"more {noun}") for noun, n in hidden.items() if n > 0]
    note = paragraph(f"… and {' and '.join(more)}") if more else ""
    return f"<table><thead>{line('th', headings)}</thead><tbody>{body}</tbody></table>{note}"
