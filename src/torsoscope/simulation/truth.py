"""What really happened in a simulated recording. Times are seconds from its first sample."""

from typing import Literal

from msgspec import Struct, field

from torsoscope.core.results import BeatKind
from torsoscope.simulation.scenario import BadLead

TRUTH_VERSION = 1

Outcome = Literal["no_capture", "capture", "repetitive", "nonsustained_vt", "sustained_vt", "vf"]
Initiation = Literal["induced", "spontaneous"]


class TrueBeat(Struct, frozen=True, kw_only=True):
    # The median activation time, near the middle of the QRS.
    t_s: float
    kind: BeatKind
    qrs_on_s: float
    qrs_end_s: float
    # The mean and SD of the patches' repolarization times, without their beat-to-beat jitter.
    repolarization_s: float
    dispersion_ms: float
    # When the muscle has all but recovered.
    t_end_s: float
    phase: str


class TrueStimulus(Struct, frozen=True):
    t_s: float
    name: Literal["S1", "S2", "burst"]
    site: str
    captured: bool


class TrueAttempt(Struct, frozen=True, kw_only=True):
    t_s: float  # of S2
    n_s1: int
    s1_ms: float
    s1s2_ms: float
    outcome: Outcome
    # An S2 captures from this interval on, and starts VF below the next.
    refractory_ms: float
    vulnerable_below_ms: float
    phase: str
    site: str


class TrueBurst(Struct, frozen=True, kw_only=True):
    start_s: float
    end_s: float  # its last stimulus
    rate_hz: float
    outcome: Outcome
    phase: str
    site: str


class TrueEpisode(Struct, frozen=True, kw_only=True):
    onset_s: float
    end_s: float
    initiation: Initiation
    termination: Literal["shocked", "self-terminated", "interrupted"]
    # The middle of the break-up; None if it stayed organized.
    disorganized_s: float | None
    s1s2_ms: float | None
    # The waves' mean period before and after the break-up.
    start_cycle_ms: float
    end_cycle_ms: float
    # Torsades that degenerates is one episode with its VF.
    began_as: Literal["vf", "torsades"] = "vf"
    failed_shocks: int = 0


class TrueTachycardia(Struct, frozen=True, kw_only=True):
    """A run of like ventricular beats, which are among `beats` too. The trigger is not counted."""

    onset_s: float
    end_s: float
    kind: Literal["repetitive", "nonsustained_vt", "sustained_vt"]
    n_beats: int
    cycle_ms: float
    initiation: Initiation
    termination: Literal["shocked", "self-terminated", "vf", "interrupted"]
    s1s2_ms: float | None
    failed_shocks: int


class TrueShock(Struct, frozen=True):
    t_s: float
    # The artefact has fallen below about 0.05 mV.
    recovered_s: float
    succeeded: bool = True


class TruePhase(Struct, frozen=True, kw_only=True):
    """Sinus rhythm at rest, from `start_s` until the heart or the phase's name next changes."""

    phase: str
    start_s: float
    rate_bpm: float
    qt_ms: float
    dispersion_ms: float
    # Mean repolarization time outside the LAD's territory minus that inside it.
    gradient_ms: float
    # From QRS onset, for each patch.
    activation_ms: tuple[float, ...]
    repolarization_ms: tuple[float, ...]


class Truth(Struct, kw_only=True):
    version: int = TRUTH_VERSION
    scenario: str = ""
    rig: str = ""
    seed: int = 0
    duration_s: float = 0.0
    beats: list[TrueBeat] = field(default_factory=list)
    stimuli: list[TrueStimulus] = field(default_factory=list)
    attempts: list[TrueAttempt] = field(default_factory=list)
    episodes: list[TrueEpisode] = field(default_factory=list)
    shocks: list[TrueShock] = field(default_factory=list)
    phases: list[TruePhase] = field(default_factory=list)
    bad_leads: list[BadLead] = field(default_factory=list)
    # The patch under each sock electrode, by label.
    sock_patches: dict[str, int] = field(default_factory=dict)
    tachycardias: list[TrueTachycardia] = field(default_factory=list)
    bursts: list[TrueBurst] = field(default_factory=list)
    # None: the rig's own heart.
    preset: str | None = None
