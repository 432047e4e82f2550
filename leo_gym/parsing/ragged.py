"""Tables in which a few rows have too few or too many fields, such as a log's remarks."""

import csv
from itertools import islice

from leo_gym.parsing.headers import Header, lines_of


def are_few(odd: int, rows: int) -> bool:
    """Tell whether odd rows are mere accidents: one in ten, or a single one among three or more."""
    return odd <= max(rows // 10, rows > 2)


def without_ragged_rows(header: Header, text: str) -> tuple[str, list[int], int]:
    """Return the text with those rows blank, their line numbers, and the number of all rows."""
    reader = csv.reader(islice(lines_of(text), header.line, None), delimiter=header.delimiter, skipinitialspace=True)
    width, end, rows, ragged = len(header.fields), header.line, 0, []
    try:
        for fields in reader:
            line, end = end + 1, header.line + reader.line_num
            if any(map(str.strip, fields)) and not fields[0].startswith("#"):
                rows += 1
                if line == end and (len(fields) < width or any(map(str.strip, fields[width:]))):
                    ragged.append(line)
    except csv.Error:
        return text, [], rows
    lines = text.split("\n") if ragged else [text]
    for line in ragged:
        lines[line - 1] = ""
    return "\n".join(lines), ragged, rows
