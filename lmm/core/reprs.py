"""Show an object as a title and labelled rows, in a terminal or in a notebook."""

import html
import textwrap

Rows = list[tuple[str, str]]

_WIDTH = 110


def as_text(title: str, rows: Rows) -> str:
    indent, lines = max(len(label) for label, _ in rows) + 4, [title]
    for label, text in rows:
        opening = f"  {label}".ljust(indent)
        lines += textwrap.wrap(
            text,
            _WIDTH,
            initial_indent=opening,
            subsequent_indent=" " * indent,
            break_long_words=False,
            break_on_hyphens=False,
        )
    return "\n".join(lines)


def as_html(title: str, rows: Rows) -> str:
    left = 'style="text-align: left; vertical-align: top"'
    cells = [
        f"<tr><th {left}>{html.escape(label)}</th><td {left}>{html.escape(text)}</td></tr>"
        for label, text in rows
    ]
    # The classes stop a notebook from reading a name with dollar signs as a formula.
    return (
        f'<div class="tex2jax_ignore mathjax_ignore"><strong>{html.escape(title)}</strong>'
        f"<table>{''.join(cells)}</table></div>"
    )
