"""The frames of the rig's set-up and of starting and stopping runs. Scripts fill them."""

from dash import html
from dash.development.base_component import Component

from torsoscope_dashboard.layout.parts import dialog, named


def _offered(name: str, label: str, hint: str) -> Component:
    """A button that only `torsoscope monitor` shows."""
    return html.Button(html.Span(label), type="button", title=hint, hidden=True, **named(name))


def setup_buttons() -> Component:
    return html.Div(
        [
            _offered("setup-open", "Set-up", "Stream, channels, electrodes, preset and thresholds"),
            _offered("runs-open", "Name the run", "Name this run, or start the next"),
            _offered("run-toggle", "Stop recording…", ""),
        ],
        className="steering",
    )


def setup_banners() -> list[Component]:
    return [
        html.Div(className="run-banner", role="status", hidden=True, **named(f"{name}-strip"))
        for name in ("run", "rig")
    ]


def waiting_button() -> Component:
    return _offered("waiting-setup", "Choose a stream, or set up the rig", "")


def ended_panel() -> Component:
    return html.Div(className="waiting ended", hidden=True, **named("ended"))


def setup_dialogs() -> list[Component]:
    return [dialog(name, html.Div(**named(f"{name}-body"))) for name in ("setup", "runs", "sure")]
