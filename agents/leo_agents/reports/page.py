"""One self-contained HTML page. Every piece of text is escaped here, and the page may load and run nothing."""

import base64
from collections.abc import Iterable, Iterator, Mapping
from html import escape
from typing import Any

from leo_agents.reports.tables import TextTable

_STYLE = """
body { font: 15px/1.5 system-ui, sans-serif; color: #1a1a1a; background: #fff }
body { max-width: 78rem; margin: 2rem auto; padding: 0 1rem }
h1, p { overflow-wrap: anywhere }
h2 { margin: 2rem 0 .5rem; font-size: 1.15rem }
.scroll { overflow-x: auto }
table { border-collapse: collapse; font-variant-numeric: tabular-nums }
th, td { padding: .3rem .8rem; border-bottom: 1px solid #ddd; text-align: left; vertical-align: top }
thead th { border-bottom: 2px solid #555 }
.numbers td + td, .numbers th + th { text-align: right; white-space: nowrap }
img { max-width: 100% }
summary { cursor: pointer; margin-top: 1rem; font-weight: 600 }
"""
_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"


def page(title: str, parts: Iterable[str]) -> str:
    return (
        '<!doctype html>\n<html lang="en"><head><meta charset="utf-8">'
        f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}">'
        '<meta name="viewport" content="width=device-width, initial-scale=1">'
        f"<title>{escape(title)}</title><style>{_STYLE}</style></head>\n<body><h1>{escape(title)}</h1>\n"
        + "\n".join(parts)
        + "\n</body></html>\n"
    )


def section(title: str) -> str:
    return f"<h2>{escape(title)}</h2>" if title else ""


def paragraph(text: str) -> str:
    return f"<p>{escape(text)}</p>"


def table(content: TextTable, numbers: bool = True) -> str:
    header = "".join(f"<th>{escape(name)}</th>" for name in content.header)
    rows = "".join("<tr>" + "".join(f"<td>{escape(text)}</td>" for text in row) + "</tr>" for row in content.rows)
    kind = "numbers" if numbers else "text"
    body = f'<table class="{kind}"><thead><tr>{header}</tr></thead><tbody>{rows}</tbody></table>'
    return f'{section(content.title)}<div class="scroll">{body}</div>'


def image(png: bytes, description: str) -> str:
    return f'<p><img alt="{escape(description)}" src="data:image/png;base64,{base64.b64encode(png).decode()}"></p>'


def settings(title: str, values: Mapping[str, Any]) -> str:
    listed = table(TextTable("", ["setting", "value"], list(_flattened(values, ""))), numbers=False)
    return f"<details><summary>{escape(title)}</summary>{listed}</details>"


def _flattened(values: Mapping[str, Any], prefix: str) -> Iterator[list[str]]:
    for key, value in values.items():
        if isinstance(value, Mapping):
            yield from _flattened(value, f"{prefix}{key}.")
        elif value is not None:
            yield [prefix + key, str(value)]
