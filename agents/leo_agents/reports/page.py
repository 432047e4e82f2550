"""One self-contained HTML page. Every piece of text is escaped here, and the page may load and run nothing."""

import base64
from collections.abc import Iterable, Iterator, Mapping
from html import escape
from typing import Any

from leo_agents.formats import as_html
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
.numbers td + td, .numbers th + th { text-align: right; white-space: pre }
.numbers td + td { font-family: ui-monospace, monospace; font-size: .9rem }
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
    body = as_html(content.header, content.rows, "numbers" if numbers else "text")
    return f'{section(content.title)}<div class="scroll">{body}</div>'


def problems(failures: Mapping[str, str], warnings: Iterable[str]) -> list[str]:
    failed = TextTable("Failed", ["policy", "cause"], [[policy, cause] for policy, cause in failures.items()])
    warned = TextTable("Warnings", ["message"], [[message] for message in dict.fromkeys(warnings)])
    return [table(one, numbers=False) for one in (failed, warned) if one.rows]


def folded(title: str, part: str) -> str:
    return f"<details><summary>{escape(title)}</summary>{part}</details>"


def image(png: bytes, description: str) -> str:
    return f'<p><img alt="{escape(description)}" src="data:image/png;base64,{base64.b64encode(png).decode()}"></p>'


def settings(title: str, values: Mapping[str, Any]) -> str:
    listed = table(TextTable("", ["setting", "value"], list(_flattened(values, ""))), numbers=False)
    return folded(title, listed)


def _flattened(values: Mapping[str, Any], prefix: str) -> Iterator[list[str]]:
    for key, value in values.items():
        if isinstance(value, Mapping):
            yield from _flattened(value, f"{prefix}{key}.")
        elif value is not None:
            yield [prefix + key, str(value)]
