"""The manual's pages, and the commands on them."""

import re
import shlex
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
WALKS = ROOT / "docs" / "walks"
PAGES = [ROOT / "README.md", ROOT / "streams" / "README.md", *sorted(ROOT.glob("docs/**/*.md"))]


def shell_lines(page):
    blocks = re.findall(r"```sh\n(.*?)```", page.read_text("utf-8"), re.DOTALL)
    return [shlex.split(line, comments=True) for block in blocks for line in block.splitlines()]


def commands(page):
    """The arguments of each `torsoscope` command, in the page's order."""
    return [words[1:] for words in shell_lines(page) if words[:1] == ["torsoscope"]]
