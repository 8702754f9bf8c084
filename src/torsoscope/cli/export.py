"""`torsoscope export`."""

import math
import sys
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from torsoscope.cli import options
from torsoscope.core.errors import InputError


def export(
    folder: Annotated[Path, Argument(help="A run's folder, as analyze or monitor wrote it.")],
    out: Annotated[Path, Option(help="A .bdf, .edf, .mat, .csv or .npz file.")],
    episode: Annotated[int | None, Option(help="A VF episode, from onset to end.")] = None,
    margin: Annotated[float, Option(min=0, help="Seconds more on each side of it.")] = 0.0,
    start: Annotated[float | None, Option(min=0, help="Or from this second of the run.")] = None,
    end: Annotated[float | None, Option(min=0, help="Up to this second.")] = None,
    conditioned: Annotated[
        bool, Option("--conditioned", help="Filtered and referenced, as for the VF markers.")
    ] = False,
    recording: options.MovedRecording = None,
    force: Annotated[bool, Option("--force", help="Replace an earlier export.")] = False,
) -> None:
    """Write a span of a run's signal, every lead at full rate."""
    if episode is not None and (start, end) != (None, None):
        raise InputError("give either --episode, or --start and --end")

    from torsoscope.runs.export import episode_span, export_span
    from torsoscope.runs.spared import whole_tables

    run = whole_tables(folder)
    if episode is not None:
        start, end = episode_span(run, episode)
    elif (start, end) == (None, None) and run.info.get("mode") == "analyze":
        start, end = run.info.get("start_s"), run.info.get("end_s")  # it may be of a part only
    start_s, end_s = (start or 0.0) - margin, (math.inf if end is None else end) + margin
    span, remarks = export_span(
        run, out, start_s, end_s, conditioned, recording=recording, replace=force
    )
    if span.bad_labels:
        remarks.append(
            f"Included, though the analysis left them out: {', '.join(span.bad_labels)}."
        )
    for remark in remarks:
        print(f"Note: {remark}", file=sys.stderr)
    print(
        f"Wrote {out}: {len(span.labels)} lead{'s' * (len(span.labels) > 1)} at {span.fs:g} Hz, "
        f"{span.start_s:.3f} to {span.start_s + len(span.mv) / span.fs:.3f} s."
    )
