"""Ranges of channel labels, and lists of them in messages."""

import re
from collections.abc import Iterable, Sequence
from difflib import get_close_matches

from torsoscope.core.errors import InputError

# Far above any amplifier; keeps a damaged count from exhausting memory.
MAX_CHANNELS = 65_536
# Two dots, because "CS 1-2" is one bipolar channel and spreadsheets turn "1-12" into a date.
_DOTS = re.compile(r"\s*(?:\.\.\.?|…)\s*")
_DASHED = re.compile(r"(\d{1,6})\s*[-–]\s*(\d{1,6})")
_NUMBER = re.compile(r"(\d{1,6})")


def expand_range(text: str) -> list[str]:
    """The labels of `A1..A32`, `A1..32` or `A1_Box1..A16_Box1`; any other text is one label."""
    ends = _DOTS.split(text.strip())
    # Between two bare numbers that are not neighbours, a dash cannot mean a bipolar pair.
    if (dashed := _DASHED.fullmatch(text.strip())) and int(dashed[2]) - int(dashed[1]) > 1:
        ends = list(dashed.groups())
    if len(ends) != 2 or not all(_NUMBER.search(end) for end in ends):
        return [text.strip()]
    first, last = (_NUMBER.split(end) for end in ends)
    if ends[1].isdecimal():
        last = [*first[:-2], ends[1], first[-1]]
    if len(first) == len(last):
        differing = [at for at, part in enumerate(first) if part.casefold() != last[at].casefold()]
        at, *others = differing or [1]
        # Numbers stand at the odd places.
        if at % 2 and not others and 0 <= int(last[at]) - int(first[at]) < MAX_CHANNELS:
            before, after = "".join(first[:at]), "".join(first[at + 1 :])
            numbers = range(int(first[at]), int(last[at]) + 1)
            return [f"{before}{number:0{len(first[at])}}{after}" for number in numbers]
    raise InputError(f"{text!r} is no usable range. Write it as A1..A32 or 1..192.")


def expand_ranges(texts: Iterable[str]) -> list[str]:
    return [label for text in texts for label in expand_range(text)]


def some(names: Sequence[str]) -> str:
    return ", ".join(names[:3]) + (f" and {len(names) - 3} more" if len(names) > 3 else "")


def near_miss(name: str, known: Iterable[str]) -> str | None:
    """What was probably meant by `name`."""
    spelled = {other.casefold(): other for other in known}
    name = name.casefold()
    near = get_close_matches(name, spelled, cutoff=0.7)
    near += [other for other in spelled if len(name) > 2 and other.startswith(name)]
    return spelled[near[0]] if near else None
