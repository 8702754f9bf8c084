"""Run folders with chosen contents, written by the real writer."""

import base64
import re
from xml.etree import ElementTree

import numpy as np

from tests.feeding import describe
from torsoscope import Analysis, Beat, Episode, Window
from torsoscope.core.marker import Measured
from torsoscope.core.results import Attempt, Segment
from torsoscope.engine.episodes.default_thresholds import default_thresholds
from torsoscope.engine.leads.selection import select_leads
from torsoscope.runs.writer import RunWriter

MARKUP = '<img src=x onerror="document.body.remove()"> <b>bold</b>'
FORMULA = "=SUM(1,2)"
MATHS = r"$\notacommand$ 中"


def segment(labels=4, t_s=0.0, thresholds=None):
    description = describe(labels, 1000.0)
    leads = select_leads(description, Analysis())
    return Segment(t_s, description, leads, thresholds or default_thresholds())


def write_run(folder, *results, killed=False, **extra):
    """Begins with a four-lead segment, unless the first result is one."""
    writer = RunWriter(folder, Analysis())
    if not (results and isinstance(results[0], Segment)):
        writer.write(segment())
    for result in results:
        writer.write(result)
    writer.close(complete=not killed, **extra)
    return folder


def windows(start_s, end_s, rhythm="beats", **values):
    times = np.arange(round(10 * start_s) + 5, round(10 * end_s) + 1) / 10
    return [Window(t_s, 4, Measured(values), rhythm) for t_s in times.tolist()]


def episode(number=1, onset_s=10.0, length_s=12.0, start=None, end=None, termination="shocked"):
    end_s = onset_s + length_s
    portions = {"vf_start_s": onset_s + 0.2, "vf_end_s": end_s, "start": start, "end": end}
    return Episode(
        episode=number,
        onset_s=onset_s,
        detected_s=onset_s + 1,
        end_s=end_s,
        termination=termination,
        **(portions if start else {}),
    )


def beats(phase, start_s=0.0, count=5, kind="normal", **values):
    return [
        Beat(beat=k, t_s=start_s + k, kind=kind, rr_ms=1e3, phase=phase, measured=Measured(values))
        for k in range(count)
    ]


def attempts(outcomes, phase="Dof", site="RV", **fields):
    """`outcomes` by coupling interval in ms."""
    fields = {"t_s": 1.0, "n_s1": 8, "s1_ms": 600.0, "s1_captured": 8} | fields
    return [
        Attempt(s1s2_ms=float(ms), outcome=outcome, phase=phase, site=site, **fields)
        for ms, outcome in outcomes.items()
    ]


def figure_texts(html):
    """For each figure, its texts. Parsing shows that it is well-formed."""
    sources = re.findall(r'src="data:image/svg\+xml;base64,([^"]+)"', html)
    roots = (ElementTree.fromstring(base64.b64decode(source)) for source in sources)
    return [[text.text for text in root.findall(".//{*}text")] for root in roots]
