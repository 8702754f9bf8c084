"""What surrounds the views: vital signs, tabs, controls, notices and dialogs."""

from dash import dcc, html
from dash.development.base_component import Component

from torsoscope_dashboard.layout import setup
from torsoscope_dashboard.layout.keys import KEYS
from torsoscope_dashboard.layout.parts import button, chart, dialog, menu, named, save
from torsoscope_dashboard.layout.views import VIEWS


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
            _banner("present"),
            *setup.setup_banners(),
            _warning(),
            html.Main([*views, _waiting(), _banner("stale"), setup.ended_panel()]),
            _run_bar(),
            _footer(),
            *_dialogs(),
            *setup.setup_dialogs(),
            html.Div(className="toast", role="status", hidden=True, **named("toast")),
            html.Div(id="frame", hidden=True),
            dcc.Store(id="request"),
        ],
        id="page",
        className="page",
    )


def _vital(name: str, size: str, *beside: Component, text: str = "—") -> Component:
    return html.Div(
        [
            html.Div([html.Span(text, **named(name)), *beside], className="reading"),
            html.Div(className="detail", **named(f"{name}-detail")),
        ],
        className=f"vital {size}",
        id=f"{name}-box",
    )


def _vitals() -> Component:
    return html.Header(
        [
            _vital("status", "large", text="WAITING"),
            _vital("rhythm", "large", html.Span(**named("morphology"))),
            *(_vital(name, "large") for name in ("pace", "organization")),
            *(_vital(name, "small") for name in ("good-leads", "recording", "latency")),
            _vital("corrections", "small"),
        ]
    )


def _controls() -> Component:
    tabs = [button(f"tab-{name}", label, str(n)) for n, (name, label, _) in enumerate(VIEWS, 1)]
    actions = [
        button("note", "Note", "N"),
        button("phase", "Phase", "P"),
        button("site", "Site", "I"),
        button("baseline", "Set baseline", "B"),
        button("undo", "Undo", "Ctrl+Z"),
        button("redo", "Redo", "Ctrl+Y"),
        button("sound", "Sound off", "S"),
        button("theme", "Theme", "T"),
        button("help", "Keys", "?"),
    ]
    return html.Nav([html.Div(tabs, className="tabs"), html.Div(actions, className="actions")])


def _waiting() -> Component:
    return html.Div(
        [
            html.H1("Waiting for a signal", **named("waiting-title")),
            html.P(**named("waiting-detail")),
            html.Div(**named("waiting-streams")),
            setup.waiting_button(),
        ],
        className="waiting",
        **named("waiting"),
    )


def _banner(name: str) -> Component:
    return html.Div(
        className=f"banner {name}", role="alert", hidden=True, **named(f"{name}-banner")
    )


def _warning() -> Component:
    return html.Div(
        [html.Span(**named("warning-text")), button("warning-dismiss", "Dismiss")],
        className="banner warning",
        role="alert",
        hidden=True,
        **named("warning-banner"),
    )


def _run_bar() -> Component:
    return html.Div(
        [
            button("play", "Play", "Space"),
            menu("speed", "Speed"),
            html.Output(title="The moment on show", **named("cursor")),
            button("step-back", "‹"),
            menu("step", "Step by"),
            button("step-on", "›"),
            chart("overview", "The whole run: phases, episodes, attempts and notes"),
            button("freeze", "Freeze", "F"),
            setup.setup_buttons(),
        ],
        className="run-bar",
        **named("run-bar"),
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


def _key(key: str, action: str) -> Component:
    return html.Tr([html.Td(html.Kbd(key)), html.Td(action)])


def _dialogs() -> list[Component]:
    keys = [
        html.Div([html.H3(group), html.Table(html.Tbody([_key(*row) for row in rows]))])
        for group, rows in KEYS.items()
    ]
    formats = [
        button("figure-svg", "Figure as SVG (vector)"),
        button("figure-png", "Figure as PNG (600 dpi)"),
        button("figure-csv", "Data as CSV"),
    ]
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
            html.Div(
                [save("comparison"), button("comparison-replay", "Play this episode")],
                className="buttons",
            ),
        ),
        dialog("keys", html.Div(keys, className="columns")),
        dialog("form", html.P(**named("form-hint")), html.Form(**named("form-fields"))),
        dialog(
            "figure",
            html.Img(alt="The figure as it will be saved", **named("figure-preview")),
            html.Div(formats, className="buttons"),
        ),
    ]
