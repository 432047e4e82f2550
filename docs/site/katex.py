"""Get KaTeX, which typesets the site's formulas in the reader's browser."""

import shutil
import subprocess
from pathlib import Path

PACKAGE = "katex@0.16.22"


def provide(store: Path, pages: Path) -> str:
    """Return the address of KaTeX's files: a folder among the pages if npm can fetch them, or else a CDN."""
    files = store / PACKAGE / "node_modules" / "katex"
    if not files.exists() and (npm := shutil.which("npm")):
        options = ["--prefix", str(store / PACKAGE), "--ignore-scripts", "--no-audit", "--fetch-retries=0", "--silent"]
        subprocess.run([npm, "install", *options, PACKAGE], check=False)
    if not files.exists():
        print("npm is missing or could not fetch KaTeX, so the site's formulas will need a network.")
        return f"https://cdn.jsdelivr.net/npm/{PACKAGE}/dist"
    shutil.copytree(
        files / "dist" / "fonts", pages / "katex" / "fonts", ignore=shutil.ignore_patterns("*.ttf", "*.woff")
    )
    for name in ("dist/katex.min.js", "dist/katex.min.css", "LICENSE"):
        shutil.copy(files / name, pages / "katex")
    return "katex"
