"""The views, of which one is on show at a time."""

from dash import html
from dash.development.base_component import Component

from torsoscope_dashboard.layout.parts import button, chart, choice, menu, named, panel, save


def _traces(name: str, title: str, *tools: Component) -> Component:
    caption = html.P(className="caption", **named(f"{name}-caption"))
    scales = [menu(f"{name}-speed", "Speed"), menu(f"{name}-gain", "Gain")]
    return panel(
        title,
        [*tools, save(f"{name}-traces")],
        html.P(className="lead-remark", hidden=True, **named(f"{name}-remark")),
        chart(f"{name}-traces", title),
        html.Div([caption, *scales], className="toolbar"),
        area="traces",
    )


def _trends(name: str, title: str, *tools: Component) -> Component:
    return panel(
        title,
        [*tools, menu(f"{name}-span", "Time on show"), save(f"{name}-trends")],
        html.Div(className="trend-stack", **named(f"{name}-trends")),
        html.P(className="caption", **named(f"{name}-footnote")),
        area="trends",
    )


def _map(name: str, title: str) -> Component:
    return panel(
        title,
        [
            menu(f"{name}-colour", "Colour by"),
            button(f"{name}-loop", "Play beat", "G"),
            save(f"{name}-map"),
        ],
        chart(f"{name}-map", title),
        html.Div(
            [
                html.P(className="caption", **named(f"{name}-meaning")),
                button(f"{name}-cells", "No interpolation"),
                button(f"{name}-hold", "Hold scale"),
            ],
            className="toolbar",
        ),
        area="map",
    )


def _list(name: str, title: str, *tools: Component) -> Component:
    return panel(title, list(tools), html.Div(className="scroll", **named(name)), area=name)


def _strips(name: str) -> Component:
    legend = html.Span(className="legend", **named(f"{name}-legend"))
    return _list(name, "S1–S2 intervals (ms)", legend, save(name))


def vf() -> list[Component]:
    key = [
        html.Span("each window", className="thin"),
        html.Span("4 s mean in VF", className="thick"),
        html.Span("disorganized side", className="shaded"),
    ]
    return [
        _traces("vf", "ECG", menu("vf-leads", "Leads"), button("vf-choose", "Choose leads…", "L")),
        _trends(
            "vf",
            "VF complexity",
            html.Span(key, className="legend"),
            button("vf-markers", "Markers…", "M"),
        ),
        _strips("vulnerability"),
        _list(
            "episodes",
            "Episodes",
            button("episode-onset", "Onset to cursor", "O"),
            button("episode-end", "End to cursor", "Shift+O"),
            button("episode-add", "Add…", "A"),
        ),
    ]


def _beat() -> Component:
    confidence: list[str | Component] = [
        "T end confidence",
        html.B(**named("value-t_end_confidence")),
        html.B(**named("confidence-remark")),
    ]
    tools = [
        choice("beat-reach", "Move in"),
        menu("beat-leads", "In which leads a mark is moved"),
        button("beat-mark", "Mark", "K"),
        button("beat-reject", "Reject", "R"),
        button("beat-many", "Many…"),
    ]
    caption = [
        html.P(className="caption", **named("beat-caption")),
        html.Span(confidence, **named("confidence")),
    ]
    return panel(
        "Beat over baseline",
        [choice("beat-lead", "Lead"), save("beat")],
        chart("beat-chart", "The beat over the baseline beat"),
        html.Div(caption, className="toolbar"),
        html.Div(tools, className="toolbar", hidden=True, **named("beat-tools")),
        area="beat",
    )


def repolarization() -> list[Component]:
    key = [html.Span(kind, className=kind) for kind in ("sinus", "paced", "premature")]
    return [
        _beat(),
        _trends(
            "twave",
            "T-wave markers",
            html.Span(key, className="legend"),
            button("twave-change", "Change from baseline", "C"),
            button("twave-markers", "Markers…", "M"),
        ),
        _list("phases", "Phases"),
    ]


def torso() -> list[Component]:
    state = html.Span(className="lead-state", **named("electrode-state"))
    switch = button("electrode-toggle", "Exclude", "X")
    return [
        _map("torso", "Torso map"),
        _traces("electrode", "Lead", state, menu("electrode-lead", "Lead"), switch),
        _list("electrode-values", "Its values"),
        _list("left-out", "Leads left out"),
    ]


def leads() -> list[Component]:
    state = html.Span(className="lead-state", **named("leads-state"))
    return [_traces("leads", "All leads", state, button("leads-toggle", "Exclude", "X"))]


def heart() -> list[Component]:
    return [
        _map("sock", "Sock map"),
        _traces("heart", "Electrograms"),
        _trends("heart", "Sock and catheter markers", button("heart-markers", "Markers…", "M")),
    ]


def log() -> list[Component]:
    return [
        _list("events", "Events and notes", button("events-all", "Stimuli and triggers")),
        _strips("attempts"),
        _list("source", "Source, assumptions and problems"),
        _list("thresholds", "Thresholds"),
    ]


HOW_TO_CORRECT = (
    ("An episode", "VF view: drag its flags, or press Correct… in the list. A adds one."),
    ("A mark", "Repolarization view: choose the lead and the beats, then drag the mark."),
    ("Beats", "Repolarization view: R rejects the beat at the cursor, Many… a stretch."),
    ("A lead", "Torso map or All leads: click it, then press X."),
    (
        "A phase, note or baseline",
        "Drag its flag, or press Correct… in the Log. P, N or B adds one.",
    ),
    ("An attempt", "Click its mark on the S1–S2 strip."),
)


def corrections() -> list[Component]:
    rows = [html.Tr([html.Td(html.B(what)), html.Td(how)]) for what, how in HOW_TO_CORRECT]
    kept = (
        "Each correction is saved at once, in corrections.toml in the run folder. "
        "The recording is never touched, and the uncorrected tables stay in automatic/."
    )
    guide = html.Div(
        [html.Table(html.Tbody(rows)), html.P(kept, className="empty")], className="scroll"
    )
    return [_list("made", "Corrections made"), panel("How to correct", [], guide, area="guide")]


# Name, tab label and content, in the order of their number keys.
VIEWS = (
    ("vf", "VF", vf),
    ("repolarization", "Repolarization", repolarization),
    ("torso", "Torso map", torso),
    ("leads", "All leads", leads),
    ("log", "Log", log),
    ("heart", "Sock, catheter", heart),
    ("corrections", "Corrections", corrections),
)
