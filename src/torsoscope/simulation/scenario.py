"""What a scenario file may say. docs/using/simulator.md describes every field."""

from typing import Annotated, Literal

from msgspec import Meta, Struct, field

from torsoscope.core.species import PresetName

Site = Literal["RV", "LV", "posterior", "RA"]
VentricularSite = Literal["RV", "LV", "posterior"]
Fault = Literal["railed", "flat", "loose", "mains", "missing"]

LONGEST_S = 86_400
Seconds = Annotated[float, Meta(ge=0, le=LONGEST_S)]
Lasting = Annotated[float, Meta(ge=1, le=LONGEST_S)]
Interval = Annotated[float, Meta(ge=15, le=3000)]
Milliseconds = Annotated[float, Meta(ge=0, le=300)]
Level = Annotated[float, Meta(ge=0, le=10_000)]


class Table(Struct, frozen=True, forbid_unknown_fields=True):
    """A TOML table; a misspelt key is refused."""


class Heart(Table, frozen=True):
    """None keeps the present value, which at first is the subject's own."""

    rate_bpm: Annotated[float, Meta(ge=20, le=900)] | None = None
    qt_ms: Annotated[float, Meta(ge=25, le=900)] | None = None
    # The SD of repolarization times over the ventricles, in sinus rhythm and without drugs.
    dispersion_ms: Annotated[float, Meta(ge=0, le=100)] | None = None
    rr_sd_ms: Milliseconds | None = None
    # The SD of each patch's repolarization time from beat to beat.
    jitter_ms: Annotated[float, Meta(ge=0, le=20)] | None = None
    vf_cycle_ms: Annotated[float, Meta(ge=20, le=400)] | None = None
    # Longer action potentials outside the LAD's territory, and shorter ones inside it.
    dofetilide_ms: Milliseconds | None = None
    pinacidil_ms: Milliseconds | None = None


class BadLead(Table, frozen=True):
    label: str
    fault: Fault
    start_s: Seconds = 0.0
    end_s: Seconds | None = None


class Amplifier(Table, frozen=True):
    noise_uv: Level = 5.0
    mains_hz: Annotated[float, Meta(ge=10, le=100)] = 50.0
    # What each lead picks up with a phase of its own; no reference removes it.
    mains_uv: Level = 5.0
    wander_mv: Level = 0.02
    # These two appear only on unreferenced rigs.
    offset_mv: Level = 20.0
    common_mode_mv: Level = 0.5
    stimulus_mv: Level = 2.0
    shock_mv: Level = 500.0
    bad_leads: tuple[BadLead, ...] = ()
    # An AC-coupled amplifier that clips here, in place of the rig's own.
    range_mv: Annotated[float, Meta(ge=0.1, le=10_000)] | None = None
    # What a protection circuit sends in place of the signal, from each shock on.
    blank: Literal["zeros", "held", "missing"] | None = None
    blank_s: Annotated[float, Meta(gt=0, le=30)] = 1.0
    # The filters' ringing after a shock, or after its blanking.
    ring_mv: Level = 0.0
    ring_hz: Annotated[float, Meta(ge=0.5, le=100)] = 6.0
    # The time constant of the electrodes' recovery from a shock.
    polarization_s: Annotated[float, Meta(ge=0.01, le=10)] = 0.25
    # The trigger bit that each shock raises; bit 0 is the stimulator's.
    defibrillator_bit: Annotated[int, Meta(ge=1, le=15)] | None = None


class Sinus(Table, frozen=True, tag_field="do", tag="sinus"):
    duration_s: Seconds
    # Every nth beat is a premature ventricular one.
    premature_every: Annotated[int, Meta(ge=2)] | None = None


class Pause(Table, frozen=True, tag_field="do", tag="pause"):
    duration_s: Seconds


class Train(Table, frozen=True):
    site: VentricularSite = "RV"
    # S1 at the right atrium, and only S2 at `site`.
    atrial_s1: bool = False
    s1_count: Annotated[int, Meta(ge=1, le=10_000)] = 8
    s1_ms: Interval = 600.0


class Pace(Train, frozen=True, tag_field="do", tag="pace"):
    """One train for each S2, whose outcome the heart decides; without any, one plain train."""

    s2_ms: tuple[Interval, ...] = ()
    # Sinus rhythm after each train, and how long VF runs before it is shocked.
    rest_s: Seconds = 3.0
    vf_s: Lasting = 5.0


class Burst(Table, frozen=True):
    """Stimuli far faster than the heart can follow: each captures only if the muscle is ready."""

    site: VentricularSite = "RV"
    rate_hz: Annotated[float, Meta(ge=1, le=100)] = 50.0
    duration_s: Annotated[float, Meta(ge=0.1, le=60)] = 2.0


class FailedBurst(Burst, frozen=True, tag_field="do", tag="burst"):
    """A burst that induces nothing."""


class Arrhythmia(Table, frozen=True, kw_only=True):
    """It follows an S2 just late enough to capture, a burst, or else a premature beat."""

    induce: Train | None = None
    burst: Burst | None = None
    # Shocks that do not end it, in seconds from its onset.
    failed_shocks_s: tuple[Seconds, ...] = ()

    def __post_init__(self) -> None:
        if self.induce and self.burst:
            raise ValueError("Give `induce` or `burst`, not both")


class Vf(Arrhythmia, frozen=True, tag_field="do", tag="vf"):
    duration_s: Lasting
    # None: it stays organized.
    disorganize_after_s: Seconds | None = None
    end: Literal["shocked", "self-terminated"] = "shocked"


class Vt(Arrhythmia, frozen=True, tag_field="do", tag="vt"):
    """Monomorphic: each wave leaves its circuit at the same place."""

    duration_s: Lasting | None = None
    beats: Annotated[int, Meta(ge=1, le=10_000)] | None = None
    cycle_ms: Interval = 320.0
    # The SD of the cycle from beat to beat.
    jitter_pct: Annotated[float, Meta(ge=0, le=20)] = 1.0
    exit: VentricularSite = "LV"
    # With "vf" it degenerates into the `vf` step that follows it.
    end: Literal["shocked", "self-terminated", "vf"] = "self-terminated"

    def __post_init__(self) -> None:
        super().__post_init__()
        if (self.duration_s is None) == (self.beats is None):
            raise ValueError("Give a `vt` step either `duration_s` or `beats`")


class Torsades(Arrhythmia, frozen=True, tag_field="do", tag="torsades"):
    """The place that the waves leave from wanders round the heart."""

    duration_s: Lasting
    cycle_ms: Interval = 240.0
    # Beats in one turn, in which each lead's complexes wax and wane twice.
    twist_beats: Annotated[float, Meta(ge=4, le=200)] = 20.0
    end: Literal["shocked", "self-terminated", "vf"] = "self-terminated"


class Change(Heart, frozen=True, tag_field="do", tag="change"):
    """The heart takes other values from the next beat on."""


class Operator(Table, frozen=True, tag_field="do", tag="action"):
    kind: Literal["note", "phase", "baseline", "site", "exclude", "restore"]
    text: str = ""


Step = Sinus | Pause | Pace | FailedBurst | Vf | Vt | Torsades | Change | Operator


class Scenario(Table, frozen=True, kw_only=True):
    version: Literal[1]
    steps: Annotated[tuple[Step, ...], Meta(min_length=1)]
    rig: str = "tank"
    # Whose heart beats in the rig; None: a human's, or the rabbit rig's own.
    preset: PresetName | None = None
    # Whose time scale the rates and the values in ms are written in; None: `preset`'s, or human.
    species: PresetName | None = None
    heart: Heart = field(default_factory=Heart)
    amplifier: Amplifier = field(default_factory=Amplifier)

    def __post_init__(self) -> None:
        for step, after in zip(self.steps, (*self.steps[1:], None), strict=True):
            degenerates = isinstance(step, Vt | Torsades) and step.end == "vf"
            if degenerates and (not isinstance(after, Vf) or after.induce or after.burst):
                raise ValueError('After `end = "vf"` put a `vf` step without `induce` or `burst`')
