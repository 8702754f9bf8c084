"""Tells the terminal of episodes and shocks, for whoever is not looking at the page."""

from collections.abc import Callable

from torsoscope.review.requests import Message

_NAMES = {"episode": "VF episode", "tachycardia": "VT"}
_ENDINGS = {"paced": "paced out", "vf": "became VF", "interrupted": "the signal or the run ended"}


class News:
    def __init__(self, say: Callable[[str], None]) -> None:
        self._say = say
        # By topic and number: whether its end has been told.
        self._told: dict[tuple[str, int], bool] = {}

    def new_run(self) -> None:
        self._told.clear()

    def hear(self, topic: str, row: Message) -> None:
        if topic == "event" and row["kind"] == "shock":
            self._tell(row["t_s"], "Shock", row["text"])
        elif topic in _NAMES:
            key, name = (topic, row[topic]), f"{_NAMES[topic]} {row[topic]}"
            if key not in self._told:
                self._tell(row["onset_s"], f"{name} began", row["initiation"])
            if row["end_s"] is not None and not self._told.get(key):
                how: str = row["termination"]
                verb = "was still going on" if how == "interrupted" else "ended"
                ended = f"{name} {verb} after {row['end_s'] - row['onset_s']:.1f} s"
                self._tell(row["end_s"], ended, _ENDINGS.get(how, how))
            self._told[key] = row["end_s"] is not None

    def _tell(self, t_s: float, what: str, how: str) -> None:
        self._say(f"At {t_s:.1f} s: {what}" + (f" ({how})" if how and how != "unknown" else ""))
