"""Each channel's role and unit: the user's word, then the montage's, then the sender's."""

from typing import TypeVar

from torsoscope.core.channels import judge_channel
from torsoscope.core.errors import InputError
from torsoscope.core.labels import near_miss, some
from torsoscope.core.leads import LEAD_ROLES, ChannelUse, Role
from torsoscope.core.montage import IGNORED_GROUP, INVASIVE_GROUPS, Electrode, Montage
from torsoscope.core.settings import Settings
from torsoscope.core.stream import StreamDescription
from torsoscope.core.units import is_garbled, mv_per_unit

# The LSL convention for biosignals.
ASSUMED_UNIT = "microvolts"

_NO_ELECTRODES = ("trigger", "ignore")

T = TypeVar("T")


class Roles:
    """Decides without refusing, so that a stream with no lead can still be shown and mended."""

    def __init__(
        self, description: StreamDescription, settings: Settings, montage: Montage | None
    ) -> None:
        self._description, self._settings = description, settings
        self._channels = channels = description.channels
        self._column_of = {c.label.strip().casefold(): at for at, c in enumerate(channels)}
        self.notes: list[str] = []
        self._judged = [judge_channel(channel) for channel in channels]
        self._told = self._by_column(settings.channels.role_of_label())
        self._units = self._by_column(settings.channels.unit_of_label())
        self.placed = self._place(montage) if montage else {}
        decided = [self._decide(column) for column in range(len(channels))]
        self._fall_back(decided)
        self.uses = self._with_units(decided)

    def is_electrode(self, column: int) -> bool:
        """Whether it counts when electrodes are numbered. One that the user ignores still does."""
        role = self._told.get(column, "ignore")
        return (self._judged[column].role if role == "ignore" else role) not in _NO_ELECTRODES

    def _by_column(self, by_label: dict[str, T]) -> dict[int, T]:
        if absent := [label for label in by_label if label.casefold() not in self._column_of]:
            near = near_miss(absent[0], (channel.label for channel in self._channels))
            hint = f" Did you mean {near}?" if near and len(absent) == 1 else ""
            self.notes.append(f"[channels] names {some(absent)}, which the stream lacks.{hint}")
        return {
            self._column_of[label.casefold()]: value
            for label, value in by_label.items()
            if label.casefold() in self._column_of
        }

    def _place(self, montage: Montage) -> dict[int, Electrode]:
        """Match the montage to columns: by label, or by position if it only numbers its rows."""
        self.notes += montage.notes
        column_of = self._column_of
        labels = [electrode.label.strip().casefold() for electrode in montage.electrodes]
        if all(label.isdecimal() for label in labels) and not any(x in column_of for x in labels):
            signal = filter(self.is_electrode, range(len(self._channels)))
            column_of = {str(number): column for number, column in enumerate(signal, 1)}
        pairs = list(zip(labels, montage.electrodes, strict=True))
        placed = {column_of[label]: electrode for label, electrode in pairs if label in column_of}
        absent = [electrode.label for label, electrode in pairs if label not in column_of]
        if absent and not placed:
            raise InputError(
                f"no label of the montage ({some(absent)}) is in '{self._description.name}' "
                f"({some([c.label for c in self._channels])}); use this stream's montage"
            )
        if absent:
            self.notes.append(f"The stream lacks these electrodes of the montage: {some(absent)}.")
        return placed

    def _decide(self, column: int) -> tuple[Role | None, str, bool]:
        """The role (None for a spare input), its reason, and whether the user chose it."""
        role, basis, reason = self._judged[column]
        electrode = self.placed.get(column)
        if column in self._told:
            return self._told[column], "set under [channels]", True
        if basis == "unit" and column in self._units:
            role, reason = "surface", "given a voltage unit under [channels]"
        if electrode and electrode.group in (*INVASIVE_GROUPS, IGNORED_GROUP):
            return electrode.group, "its group in the montage", True  # type: ignore[return-value]
        # A range with a group may well sweep up a status word or a pressure.
        is_voltage = role != "trigger" and (basis != "unit" or bool(self._settings.channels.unit))
        if electrode and (electrode.ecg12 or electrode.group) and is_voltage:
            return "surface", "named in the montage", True
        if role == "spare":
            return (
                ("surface", "named in the montage", False) if electrode else (None, reason, False)
            )
        return role, reason, False

    def _fall_back(self, decided: list[tuple[Role | None, str, bool]]) -> None:
        """With no other lead, spare inputs serve, or channels whose unit the user has replaced."""
        if all(role != "surface" for role, _, _ in decided):
            for column, (role, _, _) in enumerate(decided):
                if role is None:
                    decided[column] = "surface", "an extra input, and there is no other lead", False
        unit = self._settings.channels.unit or self._settings.unit
        if unit and not any(role in LEAD_ROLES for role, _, _ in decided):
            for column, (_, _, chosen) in enumerate(decided):
                if self._judged[column].basis == "unit" and not chosen:
                    decided[column] = "surface", "given a voltage unit", False

    def _with_units(self, decided: list[tuple[Role | None, str, bool]]) -> tuple[ChannelUse, ...]:
        uses, foreign = [], []
        remarks: dict[str, list[str]] = {}
        for column, (role, reason, chosen) in enumerate(decided):
            channel = self._channels[column]
            unit = channel.unit
            if role in LEAD_ROLES:
                unit, why, remark = self._unit(column)
                reason += why
                if remark:
                    remarks.setdefault(remark, []).append(channel.label)
            elif self._judged[column].basis == "unit" and column not in self._told:
                foreign.append(f"{channel.label} in {unit}")
            uses.append(ChannelUse(channel.label, role or "ignore", unit, reason, chosen))
        self.notes += [remark.replace("\0", some(labels)) for remark, labels in remarks.items()]
        if foreign:
            self.notes.append(f"Left out, as not in a unit of voltage: {some(foreign)}.")
        return tuple(uses)

    def _unit(self, column: int) -> tuple[str, str, str]:
        """A lead's unit, words for its reason, and a note with NUL in place of the labels."""
        stated, settings = self._channels[column].unit.strip(), self._settings
        scale = mv_per_unit(stated)
        told = self._units.get(column, settings.channels.unit)
        if scale and (told is None or mv_per_unit(told) == scale):
            return stated, "", ""
        if scale and told:
            note = f"The source states {stated} for \0: read as {told}, as set."
            return told, f"; unit set in place of {stated}", note
        lack = "No unit is stated for \0" + (f" (only '{stated}')" if stated else "")
        if is_garbled(stated):
            lack = f"The unit '{stated}' of \0 cannot be read"
        if told := told or settings.unit:
            return told, "; unit as set", f"{lack}: read as {told}, as set."
        remedy = "Amplitude and entropy depend on it; set it with --unit."
        return ASSUMED_UNIT, "; unit assumed", f"{lack}: {ASSUMED_UNIT} are assumed. {remedy}"
