"""The views, of which one is on show at a time."""

from dash import html
from dash.development.base_component import Component

from torsoscope_dashboard.layout.parts import button, chart, choice, named, panel


def _traces(name: str, title: str, *tools: Component) -> Component:
    scales = [choice(f"{name}-speed", "Speed"), choice(f"{name}-gain", "Gain")]
    return panel(
        title,
        [*tools, *scales],
        chart(f"{name}-traces", title),
        html.P(className="caption", **named(f"{name}-caption")),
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


def vf() -> list[Component]:
    legend = html.Span("○ no capture   ● capture   ▲ VF", className="legend")
    return [
        _traces("vf", "ECG", choice("vf-leads", "Leads")),
        _trends("vf", "VF complexity", html.Span(className="legend", **named("vf-legend"))),
        _list("vulnerability", "S1–S2 intervals", legend),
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
    return [
        _map("torso", "Torso map"),
        panel(
            "Electrode",
            [choice("electrode-lead", "Lead"), button("electrode-toggle", "Exclude", "X")],
            html.P(className="lead-state", **named("electrode-state")),
            chart("electrode-traces", "The chosen electrode's trace"),
            html.P(className="caption", **named("electrode-caption")),
            html.Div(className="scroll", **named("electrode-values")),
            area="electrode",
        ),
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
