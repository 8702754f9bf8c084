"""The trigger bits, codes and markers by which a rig says that its defibrillator has fired."""

import re

_BIT = re.compile(r"(.+) bit (\d+)")
_CODE = re.compile(r"(.+?) ?= ?(\d+)")


def _plain(text: str) -> str:
    return " ".join(text.casefold().split())


class Defibrillator:
    """Each sign is "LABEL bit N" (the lowest is 0), "LABEL = CODE", or a marker's whole text."""

    def __init__(self, signs: str | tuple[str, ...] = ()) -> None:
        self._texts = {_plain(s) for s in ((signs,) if isinstance(signs, str) else signs)} - {""}
        self._bits = [(m[1], int(m[2])) for text in self._texts if (m := _BIT.fullmatch(text))]
        self._codes = {(m[1], int(m[2])) for text in self._texts if (m := _CODE.fullmatch(text))}

    def is_marker(self, text: str) -> bool:
        return _plain(text) in self._texts

    def is_change(self, label: str, idle: int, before: int, code: int) -> bool:
        """A bit counts as it leaves its `idle` state, which may be high."""
        label = _plain(label)
        return (label, code) in self._codes or any(
            name == label and ((before ^ code) & (idle ^ code)) >> bit & 1
            for name, bit in self._bits
        )

    def unknown_channels(self, labels: list[str]) -> list[str]:
        """Those whose bits it was told to watch, but which are not among the trigger channels."""
        return sorted({name for name, _ in self._bits} - {_plain(label) for label in labels})
