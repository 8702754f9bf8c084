"""`torsoscope calibrate`."""

import sys
from pathlib import Path
from typing import Annotated, Literal

from typer import Argument, Option

from torsoscope.cli.shell import expanded
from torsoscope.core.errors import InputError


def calibrate(
    inputs: Annotated[
        list[Path], Argument(help="A labelled table, a sheet of runs, or run folders.")
    ],
    out: Annotated[Path, Option(help="FILE.toml, for --thresholds; its plot goes beside it.")],
    rule: Annotated[
        Literal["corner", "youden"],
        Option(help="The cut-off nearest the ROC corner, or with the highest Youden index."),
    ] = "corner",
    shortened: Annotated[
        bool, Option("--shortened", help="Only episodes whose intracardiac cycle shortened.")
    ] = False,
    shocked: Annotated[bool, Option("--shocked", help="Only episodes that a shock ended.")] = False,
    like: Annotated[
        Path | None, Option(help="With a labelled table: a run of the same lead set and species.")
    ] = None,
) -> None:
    """Find your own thresholds for disorganized VF, by ROC."""
    if out.suffix.lower() != ".toml":
        raise InputError(f"thresholds are written as TOML; end --out in .toml, not {out.name}")

    from torsoscope.study.calibration import calibrate_cases
    from torsoscope.study.cases import read_cases
    from torsoscope.study.figures.roc_figure import write_roc_plot

    cases = read_cases(expanded(inputs), shortened=shortened, shocked=shocked, like=like)
    calibration = calibrate_cases(cases, rule)
    plot = out.with_suffix(".roc.png")
    out.parent.mkdir(parents=True, exist_ok=True)
    calibration.write(out)
    write_roc_plot(calibration, plot)
    print(*calibration.lines(), sep="\n")
    for note in calibration.notes:
        print(f"Note: {note}", file=sys.stderr)
    print(f"Wrote {out} and {plot}.")
