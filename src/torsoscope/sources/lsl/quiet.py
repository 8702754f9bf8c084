"""Keeps liblsl's log off the terminal, and the rest of the user's LSL configuration in force."""

import contextlib
import os
import re
from pathlib import Path

from torsoscope.core.errors import InputError
from torsoscope.sources.lsl.library import load_pylsl

# liblsl calls every lost connection an error, in its own words; we say it in ours.
_FATAL_ONLY, _ERRORS = -3, -2
_SECTION = re.compile(r"\s*\[(.*)\]\s*")
_LEVEL = re.compile(r"\s*level\s*=\s*(-?\d+)\s*")


def quiet_liblsl() -> None:
    """Must come before all other use of liblsl. In any doubt, liblsl is left to itself."""
    with contextlib.suppress(OSError, ValueError, RuntimeError, InputError):
        found = next((path for path in _config_files() if path.exists()), None)
        # Older libraries cannot be told, and raise NotImplementedError.
        if quiet := quieted(found.read_text("utf-8") if found else ""):
            load_pylsl().set_config_content(quiet)


def quieted(config: str) -> str | None:
    """The same with only fatal errors logged; None if its author asks for a log."""
    kept, section = [], ""
    for line in config.splitlines():
        if heading := _SECTION.fullmatch(line):
            section = heading[1]
        elif section == "log" and line.strip() and not line.startswith(";"):
            level = _LEVEL.fullmatch(line)
            if level is None or int(level[1]) > _ERRORS:
                return None
            continue
        kept.append(line)
    return "\n".join((*kept, "[log]", f"level = {_FATAL_ONLY}", ""))


def _config_files() -> list[Path]:
    """In the order in which liblsl looks."""
    homes = filter(None, map(os.environ.get, ("HOME", "USERPROFILE")))
    places = (os.environ.get("LSLAPICFG"), "lsl_api.cfg")
    folders = (*homes, "/etc")
    return [*map(Path, filter(None, places)), *(Path(f, "lsl_api/lsl_api.cfg") for f in folders)]
