"""Fills a template and writes it as one file that needs nothing else."""

import functools
from pathlib import Path

from jinja2 import ChoiceLoader, Environment, PackageLoader, StrictUndefined

from torsoscope import __version__
from torsoscope.report import wording
from torsoscope.runs.transaction import replace_file


@functools.cache
def _templates(package: str) -> Environment:
    environment = Environment(
        loader=ChoiceLoader([PackageLoader(package), PackageLoader("torsoscope.report")]),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    for spell in (wording.clock, wording.duration, wording.fixed, wording.counted):
        environment.filters[spell.__name__] = spell
    return environment


def write_page(path: Path, package: str, template: str, /, **values: object) -> Path:
    """`template` lies in `package`'s templates folder, and may extend `page.html`."""
    pieces = _templates(package).get_template(template).generate(version=__version__, **values)
    # Piece by piece, so that one figure at a time is in memory. An older page stays till the end.
    partial = path.with_name(f"{path.name}.partial")
    try:
        with partial.open("w", encoding="utf-8", errors="replace") as file:
            file.writelines(pieces)
        replace_file(partial, path)
    finally:
        partial.unlink(missing_ok=True)
    return path
