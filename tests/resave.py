"""The ways in which people and programs re-save a file without meaning to change it."""

import re


def _lines(change):
    return lambda text: "".join(change(line) + "\n" for line in text.splitlines()).encode()


ANY_TEXT = {
    "bom": lambda text: text.encode("utf-8-sig"),
    "utf-16": lambda text: text.encode("utf-16"),
    "utf-16 without a mark": lambda text: text.encode("utf-16-be"),
    "crlf": lambda text: text.replace("\n", "\r\n").encode(),
    "cr": lambda text: text.replace("\n", "\r").encode(),
    "indented": _lines(lambda line: "   " + line + "  "),
    "blank lines": _lines(lambda line: "\n" + line),
    "no last line end": lambda text: text.rstrip().encode(),
}
CSV = ANY_TEXT | {
    "title": lambda text: ("Exported, for the study\n\n" + text).encode(),
    "empty rows": _lines(lambda line: line + "\n" + "," * line.count(",")),
    "header case": lambda text: (text.partition("\n")[0].swapcase() + "\n" + text.partition("\n")[2]).encode(),
    "tabs": lambda text: text.replace(",", "\t").encode(),
    "semicolons": lambda text: re.sub(r"(?<=\d)\.(?=\d)", ",", text.replace(",", ";")).encode(),
    "quoted": _lines(lambda line: ",".join(f'"{field}"' for field in line.split(","))),
    "spaced": lambda text: text.replace(",", " , ").encode(),
    "trailing comma": _lines(lambda line: line + ","),
    "columns reversed": _lines(lambda line: ",".join(reversed(line.split(",")))),
}
