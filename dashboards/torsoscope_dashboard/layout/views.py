"""The views, of which one is on show at a time."""

from dash import html
from dash.development.base_component import Component

from torsoscope_dashboard.layout.parts import button, chart, choice, menu, named, panel


def _traces(name: str, title: str, *tools: Component) -> Component:
    caption = html.P(className="caption", **named(f"{name}-caption"))
    scales = [menu(f"{name}-speed", "Speed"), menu(f"{name}-gain", "Gain")]
    return panel(
        title,
        list(tools),
        chart(f"{name}-traces", title),
        html.Div([caption, *scales], className="toolbar"),
        area="traces",
    )


def _trends(name: str, title: str, *tools: Component) -> Component:
    return panel(
        title,
        [*tools, choice(f"{name}-span", "Last")],
        html.Div(className="trend-stack", **named(f"{name}-trends")),
        html.P(className="caption", **named(f"{name}-footnote")),
        area="trends",
    )


def _map(name: str, title: str) -> Component:
    return panel(
        title,
        [choice(f"{name}-colour", "Colour by"), button(f"{name}-hold", "Hold scale")],
        chart(f"{name}-map", title),
        html.P(className="caption", **named(f"{name}-meaning")),
        area="map",
    )


def _list(name: str, title: str, *tools: Component) -> Component:
    return panel(title, list(tools), html.Div(className="scroll", **named(name)), area=name)


def _strips(name: str) -> Component:
    outcomes = [html.Span(text) for text in ("○ no capture", "● capture", "▲ VF")]
    return _list(name, "S1–S2 intervals (ms)", html.Span(outcomes, className="legend"))


def vf() -> list[Component]:
    key = [
        html.Span("each window", className="thin"),
        html.Span("4 s mean in VF", className="thick"),
        html.Span("disorganized side", className="shaded"),
    ]
    return [
        _traces("vf", "ECG", menu("vf-leads", "Leads"), button("vf-choose", "Choose leads…", "L")),
        _trends("vf", "VF complexity", html.Span(key, className="legend")),
        _strips("vulnerability"),
        _list("episodes", "Episodes"),
    ]


def repolarization() -> list[Component]:
    return [
        panel(
            "Latest beat over baseline",
            [choice("beat-lead", "Lead")],
            chart("beat-chart", "The latest beat over the baseline beat"),
            html.P(className="caption", **named("beat-caption")),
            area="beat",
        ),
        _trends(
            "twave",
            "T-wave markers",
            button("twave-change", "Change from baseline", "C"),
            button("twave-choose", "Markers…", "M"),
        ),
        _list("phases", "Phases"),
    ]


def torso() -> list[Component]:
    state = html.Span(className="lead-state", **named("electrode-state"))
    switch = button("electrode-toggle", "Exclude", "X")
    return [
        _map("torso", "Torso map"),
        _traces("electrode", "Electrode", state, menu("electrode-lead", "Lead"), switch),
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
        _trends("heart", "Sock and catheter markers", button("heart-choose", "Markers…", "M")),
    ]


def log() -> list[Component]:
    return [
        _list("events", "Events and notes", button("events-all", "Stimuli and triggers")),
        _strips("attempts"),
        _list("source", "Source, assumptions and problems"),
        _list("thresholds", "Thresholds"),
    ]


# Name, tab label and content, in the order of their number keys.
VIEWS = (
    ("vf", "VF", vf),
    ("repolarization", "Repolarization", repolarization),
    ("torso", "Torso map", torso),
    ("leads", "All leads", leads),
    ("log", "Log", log),
    ("heart", "Sock, catheter", heart),
)
