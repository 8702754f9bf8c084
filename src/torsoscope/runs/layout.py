"""The files of a run folder and their columns, which follow from the marker declarations."""

from torsoscope.core.results import (
    BEAT_COLUMNS,
    CHANGE_COLUMNS,
    Attempt,
    Episode,
    Event,
    Tachycardia,
)
from torsoscope.markers.catalogue import all_markers

# By table: the column that places a row in time. beat_leads.csv has none.
TIME_COLUMNS = {
    "windows": "t_s", "beats": "t_s", "episodes": "onset_s", "tachycardias": "onset_s",
    "events": "t_s", "attempts": "t_s", "phases": "start_s",
}  # fmt: skip
TABLE_NAMES = (*TIME_COLUMNS, "beat_leads")
# A running analysis writes these anew, since their rows change; it adds rows to the others.
REVISED_TABLES = ("episodes", "tachycardias", "phases")
MARK_COLUMNS = ("qrs_on_s", "t_on_s", "t_peak_s", "t_end_s")


def marker_columns(table: str) -> list[str]:
    return [marker.column for marker in all_markers() if marker.table == table]


def per_lead_columns(invasive: bool) -> list[str]:
    return [
        marker.column
        for marker in all_markers()
        if marker.table == "beat" and marker.per_lead and marker.invasive == invasive
    ]


def table_columns(per_lead: bool) -> dict[str, list[str]]:
    """By table name."""
    window, beat = marker_columns("window"), marker_columns("beat")
    episode = Episode.__struct_fields__

    def prefixed(prefix: str, columns: list[str]) -> list[str]:
        return [f"{prefix}_{column}" for column in columns]

    tables = {
        "windows": [
            "t_s",
            "n_leads",
            *window,
            "rhythm",
            "organization",
            "heart_rate_bpm",
            "morphology",
        ],
        "beats": [*BEAT_COLUMNS, *beat, *prefixed("change", beat)],
        "episodes": [
            *episode[: episode.index("start")],
            *prefixed("start", window),
            *prefixed("end", window),
            *episode[episode.index("end") + 1 :],
            *CHANGE_COLUMNS,
        ],
        "tachycardias": list(Tachycardia.__struct_fields__),
        "events": list(Event.__struct_fields__),
        "attempts": list(Attempt.__struct_fields__),
        "phases": [
            *("number", "phase", "start_s", "end_s", "n_beats", "kind"),
            *beat,
            *prefixed("spread", beat),
            *prefixed("change", beat),
            *prefixed("margin", beat),
            *prefixed("least_change", beat),
        ],
    }
    if per_lead:
        markers = [*per_lead_columns(invasive=False), *per_lead_columns(invasive=True)]
        tables["beat_leads"] = ["beat", "lead", *MARK_COLUMNS, *markers, "reason"]
    return tables
