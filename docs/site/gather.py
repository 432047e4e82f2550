"""Gather the site's pages in build/: docs/, the README, the changelog, the notebook, and all that they link to."""

import json
import posixpath
import re
import shutil
from pathlib import Path
from typing import Any

import katex

HERE = Path(__file__).resolve().parent
DOCS, ROOT = HERE.parents[:2]
BUILD = ROOT / "build"
NOTEBOOK = DOCS / "tutorial.ipynb"
PAGES = sorted(DOCS.rglob("*.md"))
ADDED = {ROOT / "README.md": "index.md", ROOT / "CHANGELOG.md": "changelog.md", NOTEBOOK: "tutorial.md"}

_CODE_OR_LINK = re.compile(r"(?P<ticks>`+).*?(?P=ticks)|(?<=\]\()(?P<target>[^)#:\s]+)(?=[)#])", re.DOTALL)


def main() -> None:
    folder, pages = BUILD / "pages", [*PAGES, *ADDED]
    shutil.rmtree(folder, ignore_errors=True)
    shutil.copytree(DOCS / "images", folder / "images")
    for path in (NOTEBOOK, *HERE.glob("*.js")):
        shutil.copy(path, folder)
    for page in pages:  # the list grows as links are found
        (path := folder / _address(page)).parent.mkdir(parents=True, exist_ok=True)
        path.write_text(_relinked(page, pages), encoding="utf-8")
    settings = _settings().replace("$KATEX", katex.provide(BUILD, folder))
    (BUILD / "site.yml").write_text(settings, encoding="utf-8")


def _settings() -> str:
    text, api = (HERE / "site.yml").read_text(encoding="utf-8"), "      - api.md\n"
    entries = [f"      - {_address(path)}\n" for path in PAGES]
    return text.replace(api, "".join(entry for entry in entries if entry.lstrip() not in text) + api)


def _address(path: Path) -> str:
    if path in ADDED:
        return ADDED[path]
    return (
        path.relative_to(DOCS).as_posix() if DOCS in path.parents else f"source/{path.relative_to(ROOT).as_posix()}.md"
    )


def _relinked(page: Path, pages: list[Path]) -> str:
    """Point a page's links into the site. One that leads nowhere stops the build."""

    def relink(match: re.Match[str]) -> str:
        if not match["target"]:
            return match[0]
        target = (page.parent / match["target"]).resolve()
        if not (target.exists() and ROOT in target.parents):
            raise SystemExit(f"{page.relative_to(ROOT)} links to {match[0]}, which is not in the project")
        if DOCS not in target.parents and target not in pages:
            pages.append(target)
        return posixpath.relpath(_address(target), posixpath.dirname(_address(page)) or ".")

    return _CODE_OR_LINK.sub(relink, _markdown(page))


def _markdown(path: Path) -> str:
    title = f"# `{path.relative_to(ROOT).as_posix()}`\n\n"
    if path.is_dir():
        names = sorted(one.name for one in path.iterdir() if not one.name.startswith((".", "__")))
        return title + "".join(f"- [`{name}`]({path.name}/{name})\n" for name in names)
    text = path.read_text(encoding="utf-8")
    if path == NOTEBOOK:
        first, *rest = map(_cell, json.loads(text)["cells"])
        return "\n\n".join([first, f'<a href="{path.name}" download>Download this notebook</a>', *rest])
    return text if path.suffix == ".md" else title + _fenced(text, path.suffix[1:])


def _cell(cell: dict[str, Any]) -> str:
    source = "".join(cell["source"])
    if cell["cell_type"] == "markdown":
        return source
    return "\n\n".join([_fenced(source, "python"), *map(_output, cell["outputs"])])


def _output(output: dict[str, Any]) -> str:
    data = output.get("data", {})
    if "image/png" in data:
        return f"![The figure that this code draws](data:image/png;base64,{data['image/png'].strip()})"
    return _fenced("".join(output.get("text") or data["text/plain"]), 'text title="Output"')


def _fenced(text: str, language: str) -> str:
    return f"````{language}\n{text.rstrip()}\n````"


if __name__ == "__main__":
    main()
