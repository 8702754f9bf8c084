"""What users' programs can see of the product, as plain data.

To pin a release: `python -m tests.released.surface FOLDER`, where FOLDER holds its live `run/`.
"""

import dataclasses
import importlib
import inspect
import json
import sys
import typing
from pathlib import Path

import typer

import torsoscope
from tests.live.harness import Running, recording_in
from torsoscope.cli import build_app

# Besides `torsoscope.__all__`, the docs show these imports.
SHOWN = {
    "torsoscope.simulation": ("simulate", "Simulation"),
    "torsoscope.core.marker": ("Marker", "Measured"),
    "torsoscope.markers.twave.context": ("Context", "UnmeasurableError", "put_leads"),
}


def python_names():
    """For each public name: its parameters in order, and a class's public members."""
    homes = {"torsoscope": torsoscope.__all__, **SHOWN}
    return {
        f"{home}.{name}": _describe(getattr(importlib.import_module(home), name))
        for home, names in homes.items()
        for name in names
    }


def _describe(thing):
    if not inspect.isclass(thing):
        return {"parameters": _parameters(thing), "members": []}
    members = {name for name in dir(thing) if not name.startswith("_")}
    if dataclasses.is_dataclass(thing):
        members |= {field.name for field in dataclasses.fields(thing)}
    is_error = issubclass(thing, Exception)
    return {"parameters": [] if is_error else _parameters(thing), "members": sorted(members)}


def _parameters(function):
    return [
        [p.name, p.kind.name, p.default is p.empty and not p.kind.name.startswith("VAR")]
        for p in inspect.signature(function).parameters.values()
    ]


def flags():
    commands = typer.main.get_command(build_app()).commands
    return {
        name: sorted(flag for p in command.params for flag in p.opts if flag.startswith("-"))
        for name, command in commands.items()
    }


def presets():
    return sorted(typing.get_args(typing.get_type_hints(torsoscope.Settings)["preset"]))


def replayed(recording, out):
    """Replay a recording into `out`: the keys of each topic, and of each stored table."""
    options = ("--speed", 8, "--stay", "--per-lead", "--out", out)
    with Running("replay", recording, *options) as replay:
        replay.first("status", lambda status: status["replay"] and status["replay"]["ended"])
        history = replay.command("history")["messages"]
        assert replay.end() == 0
    heard = [*history, *((topic, m) for topic, ms in replay.messages.items() for m in ms)]
    keys = {}
    for topic, message in heard:
        keys.setdefault(topic, set()).update(message.keys() - {"received"})
        for part in ("stream", "recording", "replay"):
            if isinstance(message.get(part), dict):
                keys.setdefault(f"{topic}.{part}", set()).update(message[part])
    for table in Path(out).glob("*.csv"):
        keys[table.name] = table.read_text("utf-8").splitlines()[0].split(",")
    keys["run.json"] = json.loads((Path(out) / "run.json").read_bytes())
    return {name: sorted(found) for name, found in sorted(keys.items())}


if __name__ == "__main__":
    import tempfile

    folder = Path(sys.argv[1])
    with tempfile.TemporaryDirectory() as scratch:
        keys = replayed(recording_in(folder / "run"), Path(scratch) / "run")
    surface = {"python": python_names(), "flags": flags(), "presets": presets(), "keys": keys}
    lines = [
        f" {json.dumps(part)}: {json.dumps(found)}"
        if isinstance(found, list)
        else f" {json.dumps(part)}: {{\n"
        + ",\n".join(f"  {json.dumps(k)}: {json.dumps(v)}" for k, v in found.items())
        + "\n }"
        for part, found in surface.items()
    ]
    (folder / "surface.json").write_text("{\n" + ",\n".join(lines) + "\n}\n")
