"""Tables as LaTeX that needs no package. Every piece of text is escaped here."""

import re
import textwrap
import unicodedata
from collections.abc import Iterable, Iterator
from itertools import product

from leo_agents.reports.tables import GAP, TextTable, split_to_fit

_ROOM, _MOST_ROWS = 84, 40  # characters and rows of small type, on the page of an article
_HEADING = 9  # characters in a line of a heading, if a table is too wide
_SPELT = {
    **{sign: "\\" + sign for sign in "{}$&#%_"},
    **{sign: "{" + sign + "}" for sign in "[]*"},  # after a line's end these would be read as its arguments
    "\\": r"\textbackslash{}",
    "^": r"\textasciicircum{}",
    "~": r"\textasciitilde{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "`": r"\textasciigrave{}",
    '"': r"\texttt{\char34}",
    "δ_f": r"$\delta_f$",
    "δ": r"$\delta$",
    "±": r"$\pm$",
    "×": r"$\times$",
    "²": "$^2$",
    "–": "--",
}
_PIECE = re.compile(r"δ_f|--+|''+|[^\x00-\u024f–δ]+|.")
_PLAIN_ACCENTS = "\u0300\u0301\u0302\u0303\u0304\u0306\u0307\u0308\u030a\u030b\u030c\u0327"
# pdfLaTeX stops at a character that its fonts lack, so it gets the code points in their place.
_UNICODE = r"\providecommand{\leounicode}[2]{\ifdefined\Umathcode#1\else#2\fi}"


def escaped(text: str) -> str:
    printable = "".join(sign if sign.isprintable() else " " for sign in unicodedata.normalize("NFC", text))
    return _PIECE.sub(lambda match: _piece(match[0]), printable)


def _piece(text: str) -> str:
    if text in _SPELT:
        return _SPELT[text]
    if text.isascii():
        return "{}".join(text)  # no ligatures
    letter, *accents = list(unicodedata.normalize("NFD", text))
    accented = text < "\u0180" and letter.isascii() and len(accents) == 1 and accents[0] in _PLAIN_ACCENTS
    if accented or text in tuple("ßæÆœŒøØłŁı"):
        return text
    return rf"\leounicode{{{text}}}{{{''.join(f'(U+{ord(sign):04X})' for sign in text)}}}"


def latex_tables(tables: Iterable[TextTable]) -> str:
    """Return a float for each table, with its title as the caption. What is too large for a page is split."""
    text = "\n".join(one for table in tables for one in _floats(table))
    return f"{_UNICODE}\n\n{text}" if r"\leounicode" in text else text


def _floats(table: TextTable) -> Iterator[str]:
    """Each column of numbers is set as two, so that its means and its intervals line up."""
    widths = [max(map(len, cells)) for cells in zip(table.header, *table.rows, strict=True)]
    if sum(widths) + GAP * (len(widths) - 1) > _ROOM:
        table = table._replace(header=["\n".join(_broken(name)) for name in table.header])
        widths = [
            max(map(len, [*name.split("\n"), *cells])) for name, *cells in zip(table.header, *table.rows, strict=True)
        ]
    parts = [part for part, _ in split_to_fit(table, widths, _ROOM)]
    labels, caption = table.labels, escaped(table.title)
    for part, start in product(parts, range(0, len(table.rows), _MOST_ROWS)):
        names = [rf"\multicolumn{{2}}{{c}}{{{_stacked(name)}}}" for name in part.header[labels:]]
        rows = [[*map(escaped, row[:labels]), *map(_figures, row[labels:])] for row in part.rows[start:][:_MOST_ROWS]]
        lines = [
            r"\begin{table}[htbp]",
            r"\centering\small\setlength{\tabcolsep}{4pt}\renewcommand{\arraystretch}{1.15}",
            rf"\caption{{{caption}}}\smallskip",
            r"\begin{tabular}{" + "l" * labels + r"r@{\ }l" * len(names) + "}",
            *(r"\hline", _row([*map(_stacked, part.header[:labels]), *names]), r"\hline", *map(_row, rows)),
            *(r"\hline", r"\end{tabular}", r"\end{table}"),
        ]
        caption = escaped(table.title) + " (Continued.)"
        yield "\n".join(lines) + "\n"


def _broken(heading: str) -> list[str]:
    return textwrap.wrap(heading, _HEADING, break_long_words=False)


def _stacked(heading: str) -> str:
    lines = r"\\".join(map(escaped, heading.split("\n")))
    return rf"\shortstack{{{lines}}}" if "\n" in heading else lines


def _row(cells: list[str]) -> str:
    return " & ".join(cells) + r" \\"


def _figures(cell: str) -> str:
    """Set a mean and its interval, with true minus signs and powers of ten."""
    text = " & ".join(cell.strip().partition(" ")[::2])
    text = re.sub(r"(?<![e\d])-|<", r"$\g<0>$", text).replace("±", r"$\pm$").replace("–", "--")
    return re.sub(r"e([-+]\d+)", lambda match: rf"${{\cdot}}10^{{{int(match[1])}}}$", text)
