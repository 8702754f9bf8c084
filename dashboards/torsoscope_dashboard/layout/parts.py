"""Small pieces that the page and its views share."""

from typing import Any

from dash import html
from dash.development.base_component import Component


def named(name: str, **attributes: str) -> dict[str, Any]:
    """Properties that let scripts and browser tests find an element by one name."""
    hyphenated = {key.replace("_", "-"): value for key, value in attributes.items()}
    return {"id": name, "data-testid": name, **hyphenated}


def button(name: str, label: str, key: str = "") -> Component:
    """A button that pressing `key` also clicks, while it is on show."""
    if not key:
        return html.Button(label, type="button", **named(name))
    return html.Button(
        [html.Span(label), html.Kbd(key)], type="button", **named(name, aria_keyshortcuts=key)
    )


def save(name: str) -> Component:
    """The button that saves the chart called `name`."""
    hint = "Save as a figure for a paper, or its data as CSV"
    return html.Button("Save…", type="button", title=hint, **named(f"{name}-save"))


def menu(name: str, label: str) -> Component:
    """A menu whose options, which come from the scripts, speak for themselves."""
    return html.Select(title=label, **named(name, aria_label=label))


def choice(name: str, label: str) -> Component:
    """A menu with its label beside it."""
    return html.Label([label, menu(name, label)], className="choice")


def chart(name: str, description: str) -> Component:
    """A canvas that fills the room it is given."""
    canvas = html.Canvas(role="img", **named(name, aria_label=description))
    return html.Div(canvas, className="chart")


def panel(title: str, tools: list[Component], *body: Component, area: str) -> Component:
    heading = html.Div([html.H2(title), *tools], className="toolbar")
    return html.Section([heading, *body], className=f"panel {area}", style={"gridArea": area})


def dialog(name: str, *body: Component) -> Component:
    close = html.Form(html.Button("Close", **named(f"{name}-close")), method="dialog")
    heading = html.Div([html.H2(**named(f"{name}-title")), close], className="toolbar")
    return html.Dialog([heading, *body], **named(name, aria_labelledby=f"{name}-title"))
