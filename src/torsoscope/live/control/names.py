"""Names that people type, as names of files."""

import re

from torsoscope.core.errors import InputError

MAX_NAME = 80
_MAX_FILE_NAME = 40
_WINDOWS_DEVICE = re.compile(r"con|prn|aux|nul|(com|lpt)\d", re.IGNORECASE)


def checked_name(text: str, what: str) -> str:
    name = " ".join("".join(c if c.isprintable() else " " for c in text).split())
    if len(name) > MAX_NAME:
        raise InputError(f"the {what} is too long; keep it to {MAX_NAME} characters")
    return name


def file_name(text: str) -> str:
    """Letters, digits and dashes only, so that it names no other folder and no device."""
    name = re.sub(r"\W+", "-", text)[:_MAX_FILE_NAME].strip("-")
    return f"{name}_" if _WINDOWS_DEVICE.fullmatch(name) else name
