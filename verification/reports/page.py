"""Pieces of an HTML page that needs no other file. Every text is escaped here."""

import base64
import io
from collections.abc import Sequence
from html import escape
from typing import Any

_STYLE = """
body { font: 16px/1.5 system-ui, sans-serif; max-width: 60rem; margin: 2rem auto; padding: 0 1rem;
       color: #1c2128; background: #fff; }
h1 { font-size: 1.3rem; padding: .8rem 1rem; border-left: .4rem solid; overflow-wrap: anywhere; }
h1.pass { border-color: #1a7f37; background: #e9f7ed; }
h1.doubt { border-color: #b26a00; background: #fff4df; }
h1.fail { border-color: #c62828; background: #fdeeee; }
h2 { font-size: 1.1rem; margin-top: 2rem; }
dl { display: grid; grid-template-columns: max-content 1fr; gap: .3rem 1.2rem; }
dt { font-weight: 600; }
dd { margin: 0; white-space: pre-wrap; overflow-wrap: anywhere; }
pre, .rows { overflow: auto; max-height: 30rem; }
pre { background: #f4f6f8; padding: .8rem; font-size: .82rem; }
table { border-collapse: collapse; font-family: ui-monospace, monospace; font-size: .9rem; }
th, td { padding: .2rem .8rem; text-align: right; border-bottom: 1px solid #d8dde3; }
td { white-space: nowrap; }
tr.wrong, td.wrong { background: #fbdada; }
img { max-width: 100%; }
"""
_POLICY = "default-src 'none'; style-src 'unsafe-inline'; img-src data:"


def verdict(text: str, passed: bool, conclusive: bool = True) -> str:
    return f'<h1 class="{"fail" if not passed else "pass" if conclusive else "doubt"}">{escape(text)}</h1>'


def heading(text: str) -> str:
    return f"<h2>{escape(text)}</h2>"


def paragraph(text: str) -> str:
    return f"<p>{escape(text)}</p>"


def code(text: str) -> str:
    return f"<pre>{escape(text)}</pre>"


def definitions(pairs: Sequence[tuple[str, str]]) -> str:
    return (
        "<dl>" + "".join(f"<dt>{escape(term)}</dt><dd>{escape(text)}</dd>" for term, text in pairs) + "</dl>"
    )


def table(rows: Sequence[Sequence[str]]) -> str:
    """Return a table as HTML. The first row is the header. Rows that end in "wrong" are marked."""
    lines = ["<tr>" + "".join(f"<th>{escape(cell)}</th>" for cell in rows[0]) + "</tr>"]
    for row in rows[1:]:
        cells = "".join(f"<td>{escape(cell)}</td>" for cell in row)
        lines.append(f'<tr class="wrong">{cells}</tr>' if row[-1] == "wrong" else f"<tr>{cells}</tr>")
    return '<div class="rows"><table>' + "\n".join(lines) + "</table></div>"


def grid(rows: Sequence[Sequence[str]]) -> str:
    """Write a table of verdicts, in which each failing cell is marked. The first row is the header."""
    lines = ["<tr>" + "".join(f"<th>{escape(cell)}</th>" for cell in rows[0]) + "</tr>"]
    for row in rows[1:]:
        marks = (' class="wrong"' if "FAIL" in cell else "" for cell in row)
        lines.append(
            "<tr>" + "".join(f"<td{mark}>{escape(cell)}</td>" for mark, cell in zip(marks, row)) + "</tr>"
        )
    return '<div class="rows"><table>' + "\n".join(lines) + "</table></div>"


def figure(drawing: Any, description: str) -> str:
    image = io.BytesIO()
    drawing.savefig(image, format="svg", metadata={"Date": None})
    source = "data:image/svg+xml;base64," + base64.b64encode(image.getvalue()).decode()
    return f'<img src="{source}" alt="{escape(description)}">'


def document(title: str, parts: Sequence[str]) -> str:
    head = [
        '<meta charset="utf-8">',
        f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}">',
        '<meta name="viewport" content="width=device-width, initial-scale=1">',
        f"<title>{escape(title)}</title>",
        f"<style>{_STYLE}</style>",
    ]
    return "\n".join(
        [
            "<!DOCTYPE html>",
            '<html lang="en">',
            "<head>",
            *head,
            "</head>",
            "<body>",
            *parts,
            "</body>",
            "</html>",
            "",
        ]
    )
