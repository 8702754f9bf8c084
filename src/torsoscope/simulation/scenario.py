"""What a scenario file may say. docs/simulator.md describes every field."""

from typing import Annotated, Literal

from msgspec import Meta, Struct, field

Site = Literal["RV", "LV", "posterior", "RA"]
VentricularSite = Literal["RV", "LV", "posterior"]
Fault = Literal["railed", "flat", "loose", "mains", "missing"]

LONGEST_S = 86_400
Seconds = Annotated[float, Meta(ge=0, le=LONGEST_S)]
Interval = Annotated[float, Meta(ge=40, le=3000)]
Milliseconds = Annotated[float, Meta(ge=0, le=300)]
Level = Annotated[float, Meta(ge=0, le=10_000)]


class Table(Struct, frozen=True, forbid_unknown_fields=True):
    """A TOML table; a misspelt key is refused."""


class Heart(Table, frozen=True):
    """None keeps the present value, which at first is the subject's own."""

    rate_bpm: Annotated[float, Meta(ge=20, le=500)] | None = None
    qt_ms: Annotated[float, Meta(ge=80, le=900)] | None = None
    # The SD of repolarization times over the ventricles, in sinus rhythm and without drugs.
    dispersion_ms: Annotated[float, Meta(ge=0, le=100)] | None = None
    rr_sd_ms: Milliseconds | None = None
    # The SD of each patch's repolarization time from beat to beat.
    jitter_ms: Annotated[float, Meta(ge=0, le=20)] | None = None
    vf_cycle_ms: Annotated[float, Meta(ge=40, le=400)] | None = None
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
    vf_s: Annotated[float, Meta(ge=1, le=LONGEST_S)] = 5.0


class Vf(Table, frozen=True, tag_field="do", tag="vf"):
    """VF follows a beat on the T wave: an S2 just late enough to capture, if `induce`."""

    duration_s: Annotated[float, Meta(ge=1, le=LONGEST_S)]
    induce: Train | None = None
    # None: it stays organized.
    disorganize_after_s: Seconds | None = None
    end: Literal["shocked", "self-terminated"] = "shocked"


class Change(Heart, frozen=True, tag_field="do", tag="change"):
    """The heart takes other values from the next beat on."""


class Operator(Table, frozen=True, tag_field="do", tag="action"):
    kind: Literal["note", "phase", "baseline", "site", "exclude", "restore"]
    text: str = ""


Step = Sinus | Pause | Pace | Vf | Change | Operator


class Scenario(Table, frozen=True, kw_only=True):
    version: Literal[1]
    steps: Annotated[tuple[Step, ...], Meta(min_length=1)]
    rig: str = "tank"
    # Whose time scale the rates and the values in ms are written in.
    species: Literal["human", "rabbit"] = "human"
    heart: Heart = field(default_factory=Heart)
    amplifier: Amplifier = field(default_factory=Amplifier)
