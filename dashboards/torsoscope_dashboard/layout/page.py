"""What surrounds the views: vital signs, tabs, controls, notices and dialogs."""

from dash import dcc, html
from dash.development.base_component import Component

from torsoscope_dashboard.layout.parts import button, chart, choice, dialog, named
from torsoscope_dashboard.layout.views import VIEWS

KEYS = (
    ("1 to 6", "Choose a view"),
    ("N", "Add a note"),
    ("P", "Name the phase"),
    ("I", "Name the pacing site"),
    ("B", "Take the latest beats as the baseline"),
    ("F", "Freeze, or return to the present; drag across a trace for calipers"),
    ("← →", "Scroll back and forth while frozen, finely with Shift; otherwise seek in a replay"),
    ("+ −", "Change the gain"),
    ("X", "Exclude or restore the chosen lead"),
    ("L", "Choose leads"),
    ("M", "Choose markers"),
    ("C", "Show change from baseline"),
    ("Space", "Pause or resume a replay"),
    ("[ ]", "Replay slower or faster"),
    ("E", "Jump to the next episode of a replay"),
    ("S", "Sound at VF onset"),
    ("T", "Dark or light theme"),
)


def page() -> Component:
    views = [
        html.Div(content(), className=f"view view-{name}", hidden=True, **named(f"view-{name}"))
        for name, _, content in VIEWS
    ]
    return html.Div(
        [
            _vitals(),
            _controls(),
            _banner("recording"),
            html.Main([*views, _waiting(), _banner("stale")]),
            _replay(),
            _footer(),
            *_dialogs(),
            html.Div(className="toast", role="status", hidden=True, **named("toast")),
            html.Div(id="frame", hidden=True),
            dcc.Store(id="request"),
        ],
        id="page",
        className="page",
    )


def _vital(name: str, size: str, text: str = "—") -> Component:
    return html.Div(
        [
            html.Div(text, className="reading", **named(name)),
            html.Div(className="detail", **named(f"{name}-detail")),
        ],
        className=f"vital {size}",
        id=f"{name}-box",
    )


def _vitals() -> Component:
    return html.Header(
        [
            _vital("status", "large", "WAITING"),
            *(_vital(name, "large") for name in ("rhythm", "pace", "organization")),
            *(_vital(name, "small") for name in ("good-leads", "recording", "latency")),
        ]
    )


def _controls() -> Component:
    tabs = [button(f"tab-{name}", label, str(n)) for n, (name, label, _) in enumerate(VIEWS, 1)]
    actions = [
        button("note", "Note", "N"),
        button("phase", "Phase", "P"),
        button("site", "Site", "I"),
        button("baseline", "Set baseline", "B"),
        button("freeze", "Freeze", "F"),
        button("sound", "Sound off", "S"),
        button("theme", "Theme", "T"),
        button("help", "Keys", "?"),
    ]
    return html.Nav([html.Div(tabs, className="tabs"), html.Div(actions, className="actions")])


def _waiting() -> Component:
    return html.Div(
        [
            html.H1("Waiting for a signal"),
            html.P(**named("waiting-detail")),
            html.Div(**named("waiting-streams")),
        ],
        className="waiting",
        **named("waiting"),
    )


def _banner(name: str) -> Component:
    return html.Div(
        className=f"banner {name}", role="alert", hidden=True, **named(f"{name}-banner")
    )


def _replay() -> Component:
    return html.Div(
        [
            button("replay-pause", "Pause", "Space"),
            choice("replay-speed", "Speed"),
            html.Div(className="seek", **named("replay-track")),
            html.Span(**named("replay-position")),
            button("replay-episode", "Next episode", "E"),
        ],
        className="replay",
        hidden=True,
        **named("replay"),
    )


def _footer() -> Component:
    return html.Footer(
        [
            html.A(href="#log", className="problems", **named("problems")),
            html.A(href="#log", className="assumptions", **named("assumptions")),
            html.Span(
                "Torsoscope is a research tool, not a medical device.", **named("disclaimer")
            ),
        ]
    )


def _dialogs() -> list[Component]:
    keys = [html.Tr([html.Td(html.Kbd(key)), html.Td(action)]) for key, action in KEYS]
    return [
        dialog("prompt", html.P(**named("prompt-hint")), html.Form(**named("prompt-form"))),
        dialog("picker", html.Div(className="scroll", **named("picker-options"))),
        dialog(
            "comparison",
            html.P(**named("comparison-summary")),
            html.H3(**named("comparison-marker")),
            chart("comparison-chart", "The leading marker through the episode"),
            chart("comparison-timeline", "Rhythm and events through the episode"),
            html.Div(**named("comparison-table")),
            button("comparison-replay", "Replay this episode"),
        ),
        dialog("keys", html.Table(html.Tbody(keys))),
    ]
