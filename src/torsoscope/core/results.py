"""What the engine returns. Times are seconds of signal from the first sample, gaps counted."""

from typing import Literal

from msgspec import Struct, field
from msgspec.structs import asdict

from torsoscope.core.arrays import Floats, Singles
from torsoscope.core.leads import Leads
from torsoscope.core.marker import Measured
from torsoscope.core.stream import StreamDescription
from torsoscope.core.thresholds import Thresholds

Rhythm = Literal["unknown", "beats", "vt", "vf", "asystole", "artifact"]
Morphology = Literal["monomorphic", "polymorphic", ""]
Organization = Literal["organized", "disorganized", ""]
BeatKind = Literal["normal", "paced", "premature", "unknown"]
Initiation = Literal["induced", "spontaneous", "unknown"]
# `interrupted`: the signal ended or broke off. `unknown`: no shock, and no clean change of rhythm.
Termination = Literal["shocked", "self-terminated", "interrupted", "unknown", ""]
Outcome = Literal[
    "no_capture", "capture", "repetitive", "nonsustained_vt", "sustained_vt", "vf", "unknown"
]
EventKind = Literal[
    "stimulus", "shock", "trigger", "note", "phase", "baseline", "baseline_undone", "site",
    "gap", "lead_bad", "lead_good", "warning",
]  # fmt: skip
# A beat's `t_s`, `kind`, `rr_ms` and `qt_ms`.
BriefBeat = tuple[float, str, float | None, float | None]
# A table's row; None is a missing value.
Row = dict[str, float | int | str | None]


class Segment(Struct, frozen=True):
    """A stream of one shape begins; always the first result."""

    t_s: float
    description: StreamDescription
    leads: Leads
    thresholds: Thresholds


class Window(Struct):
    t_s: float
    n_leads: int
    measured: Measured
    rhythm: Rhythm = "unknown"
    organization: Organization = ""
    heart_rate_bpm: float | None = None
    # Within an episode: each marker's trailing 4 s mean, which the thresholds apply to.
    means: dict[str, float] = field(default_factory=dict)
    # Why each surface lead is left out; empty for a good one.
    lead_reasons: tuple[str, ...] = ()
    # Whether each cycle repeats the last; empty outside `vt` and `vf`.
    morphology: Morphology = ""
    # (role, label) of each bad 12-lead electrode that its neighbours stand in for.
    stand_ins: tuple[tuple[str, str], ...] = ()

    def row(self) -> Row:
        return {
            "t_s": self.t_s,
            "n_leads": self.n_leads,
            **self.measured.values,
            "rhythm": self.rhythm,
            "organization": self.organization,
            "heart_rate_bpm": self.heart_rate_bpm,
            "morphology": self.morphology,
        }


class Marks(Struct, frozen=True):
    """Wave boundaries, lead by lead; NaN where `reasons` says why there is none."""

    qrs_on_s: Floats
    t_on_s: Floats
    t_peak_s: Floats
    t_end_s: Floats
    reasons: tuple[str, ...]


class Wave(Struct, frozen=True):
    """One beat's baseline-free signal, (samples, leads), in mV."""

    start_s: float
    fs: float
    mv: Floats


class Beat(Struct, kw_only=True):
    beat: int
    t_s: float
    kind: BeatKind
    rr_ms: float | None
    qrs_on_s: float | None = None
    t_on_s: float | None = None
    t_peak_s: float | None = None
    t_end_s: float | None = None
    # From 0 to 1; under 0.5 the T end is doubtful.
    t_end_confidence: float | None = None
    # Why there is no all-lead T wave.
    reason: str = ""
    phase: str = ""
    measured: Measured = field(default_factory=Measured)
    # Each marker minus its baseline value, once a baseline is set.
    changes: dict[str, float] = field(default_factory=dict)
    marks: Marks | None = None
    wave: Wave | None = None
    # The beats that a baseline would take, if it were set now.
    baseline_beats: list[BriefBeat] = field(default_factory=list)

    def row(self) -> Row:
        return {
            **{name: getattr(self, name) for name in BEAT_COLUMNS},
            **self.measured.values,
            **{f"change_{column}": change for column, change in self.changes.items()},
        }


BEAT_COLUMNS = (
    "beat", "t_s", "kind", "rr_ms", "qrs_on_s", "t_on_s", "t_peak_s", "t_end_s", "reason", "phase",
    "t_end_confidence",
)  # fmt: skip


class Baseline(Struct, frozen=True):
    """The baseline was set: a typical beat of it, and each marker's baseline value."""

    beat: Beat
    values: dict[str, float]


class Episode(Struct, frozen=True, kw_only=True):
    """Returned when an episode opens, whenever it changes, and last with `end_s` set."""

    episode: int
    onset_s: float
    detected_s: float
    end_s: float | None = None
    initiation: Initiation = "unknown"
    termination: Termination = ""
    disorganized_s: float | None = None
    s1s2_ms: float | None = None
    ndi_fold_change: float | None = None
    # Where "VF start" begins and "VF end" ends; each lasts 4 s.
    vf_start_s: float | None = None
    vf_end_s: float | None = None
    start: dict[str, float] = field(default_factory=dict)
    end: dict[str, float] = field(default_factory=dict)
    # That of most of its windows.
    morphology: Morphology = ""
    # Those that failed, and the one that ended it.
    n_shocks: int = 0

    def row(self) -> Row:
        row = asdict(self)
        for portion in ("start", "end"):
            row.update({f"{portion}_{column}": v for column, v in row.pop(portion).items()})
        return row | changes_from_start(self.start, self.end)


# Amplitude and entropy depend on gain and torso; these changes within an episode do not.
CHANGE_COLUMNS = (
    "amplitude_fold_change", "entropy_change_bits",
    "ecg12_amplitude_fold_change", "ecg12_entropy_change_bits",
)  # fmt: skip


def changes_from_start(start: dict[str, float], now: dict[str, float]) -> dict[str, float | None]:
    changes: dict[str, float | None] = dict.fromkeys(CHANGE_COLUMNS)
    for prefix in ("", "ecg12_"):
        amplitude, entropy = f"{prefix}amplitude_mv", f"{prefix}entropy_bits"
        if start.get(amplitude) and amplitude in now:
            changes[f"{prefix}amplitude_fold_change"] = now[amplitude] / start[amplitude]
        if entropy in start and entropy in now:
            changes[f"{prefix}entropy_change_bits"] = now[entropy] - start[entropy]
    return changes


class Tachycardia(Struct, frozen=True, kw_only=True):
    """Sustained VT. Returned once it is known to be that, and last with `end_s` set."""

    tachycardia: int
    onset_s: float
    detected_s: float
    end_s: float | None = None
    initiation: Initiation = "unknown"
    # `paced`: a train of stimuli ended it. `vf`: it degenerated.
    termination: Literal[Termination, "paced", "vf"] = ""
    morphology: Morphology = ""
    cycle_ms: float | None = None
    n_shocks: int = 0
    s1s2_ms: float | None = None

    def row(self) -> Row:
        return asdict(self)


class Attempt(Struct, frozen=True, kw_only=True):
    """One S1 train with its extrastimuli, returned once its outcome is known."""

    t_s: float  # of S2
    n_s1: int
    s1_ms: float
    s1_captured: int
    s1s2_ms: float
    # Later coupling intervals (S2-S3 and so on), separated by spaces.
    extras_ms: str = ""
    outcome: Outcome
    phase: str = ""
    site: str = ""

    def row(self) -> Row:
        return asdict(self)


class Phase(Struct, frozen=True):
    """A phase's summary so far; a later one with the same `number` replaces it."""

    number: int
    phase: str
    start_s: float
    end_s: float
    n_beats: int
    # `<column>` is a median; also `spread_`, `change_`, `margin_` and `least_change_<column>`.
    values: dict[str, float]
    # The commonest kind of beat that has markers, which `values` are taken from.
    kind: str = ""

    def row(self) -> Row:
        row = asdict(self)
        values = row.pop("values")
        return row | values


class Event(Struct, frozen=True):
    t_s: float
    kind: EventKind
    text: str = ""

    def row(self) -> Row:
        return asdict(self)


class Trace(Struct, frozen=True):
    """The newest conditioned samples, for display: (samples, leads) in mV from `t_s` on."""

    t_s: float
    fs: float
    surface: Singles
    ecg12: Singles | None = None
    invasive: Singles | None = None


Result = (
    Segment | Window | Beat | Baseline | Episode | Tachycardia | Attempt | Phase | Event | Trace
)
