"""The changes that the page makes to a rig. Each gives new choices, or raises InputError."""

import base64
import math
import tempfile
from collections.abc import Sequence
from pathlib import Path, PureWindowsPath
from typing import Literal

import msgspec
from msgspec import Struct
from msgspec.structs import replace

from torsoscope.core.analysis import Analysis
from torsoscope.core.channel_choices import ChannelChoices
from torsoscope.core.errors import InputError
from torsoscope.core.labels import some
from torsoscope.core.leads import Role
from torsoscope.core.montage import ECG12_ELECTRODES, Electrode, Montage
from torsoscope.core.placing import build_grid, on_surface, propose_ecg12, with_ecg12
from torsoscope.core.settings import Settings, checked_settings
from torsoscope.core.stream import StreamDescription
from torsoscope.core.thresholds import Threshold, Thresholds
from torsoscope.engine.episodes.default_thresholds import thresholds_for
from torsoscope.engine.leads.roles import Roles
from torsoscope.engine.leads.selection import select_leads
from torsoscope.live.control.names import file_name
from torsoscope.runs.choices import Choices, known_thresholds
from torsoscope.sources.channels.montage_file import montage_from_bytes


class Draft(Struct, frozen=True):
    """Choices that are not yet in force, and the stream that they are tried on."""

    choices: Choices
    description: StreamDescription | None

    @property
    def stream(self) -> StreamDescription:
        if self.description is None:
            raise InputError("no stream is attached; choose one first")
        return self.description

    @property
    def analysis(self) -> Analysis:
        if self.description is None:
            return self.choices.over(Analysis())
        return self.choices.resolve(self.description, live=True)

    @property
    def channels(self) -> ChannelChoices:
        return self.analysis.settings.channels

    def roles(self) -> Roles:
        """Without a montage that does not fit, so that it can be replaced."""
        analysis = self.analysis
        try:
            return Roles(self.stream, analysis.settings, analysis.montage or self.stream.montage)
        except InputError:
            return Roles(self.stream, analysis.settings, None)

    def electrodes(self) -> list[Electrode]:
        """Those of the montage, under the stream's labels: a `.pts` file only numbers them."""
        placed = sorted(self.roles().placed.items())
        return [replace(e, label=self.stream.channels[column].label) for column, e in placed]

    def known(self, labels: Sequence[str]) -> Sequence[str]:
        own = {channel.label for channel in self.stream.channels}
        if absent := [label for label in labels if label not in own]:
            raise InputError(f"the stream has no channel {some(absent)}")
        return labels

    def leads_from(self, first: str, *wanted: Role) -> list[str]:
        """The labels that have one of these roles, from the channel `first` on.

        A broken electrode that the user ignores keeps its place, or all after it would move up.
        """
        roles = self.roles()
        start = [use.label for use in roles.uses].index(self.known([first])[0]) if first else 0
        return [
            use.label
            for column, use in list(enumerate(roles.uses))[start:]
            if use.role in wanted
            or (use.chosen and use.role == "ignore" and roles.is_electrode(column))
        ]

    def with_settings(self, **settings: object) -> Choices:
        merged = self.choices.settings | msgspec.to_builtins(settings)
        checked_settings(merged, "the rig")
        return replace(self.choices, settings=merged)

    def with_channels(self, channels: ChannelChoices) -> Choices:
        # They hold what --unit meant for this stream.
        return replace(self.with_settings(channels=channels), unit_wins=False)

    def with_places(self, montage: Montage) -> Choices:
        """`montage` takes over the torso, the sock or both. What has no place there is kept."""
        new = {electrode.label for electrode in montage.electrodes}
        taken = {electrode.ecg12 for electrode in montage.electrodes} - {""}
        parts = {on_surface(e) for e in montage.electrodes if e.position_mm}
        before = self.electrodes()
        other = [e.label for e in before if e.position_mm and on_surface(e) not in parts]
        shared = [label for label in other if label in new]
        # All of them: the same file again, now for the right part.
        if 0 < len(shared) < len(other):
            raise InputError(
                f"{some(shared)} lie on the {'sock' if True in parts else 'torso'} already; "
                "choose another first channel, or remove the montage"
            )
        kept = [
            replace(e, ecg12="") if e.ecg12 in taken else e
            for e in before
            if e.label not in new and not (e.position_mm and on_surface(e) in parts)
        ]
        electrodes = (*montage.electrodes, *kept)
        return replace(self.choices, montage=replace(montage, electrodes=electrodes))


class Edit(Struct, frozen=True, forbid_unknown_fields=True):
    def of(self, draft: Draft) -> Choices:
        raise NotImplementedError


class SetRole(Edit, frozen=True):
    labels: tuple[str, ...]
    # None leaves it to the rule again.
    role: Role | None = None

    def of(self, draft: Draft) -> Choices:
        channels = draft.channels
        for label in draft.known(self.labels):
            channels = channels.with_role(label, self.role)
        return draft.with_channels(channels)


class SetUnit(Edit, frozen=True):
    # None of them means every lead.
    labels: tuple[str, ...] = ()
    # Empty leaves it to the sender again.
    unit: str = ""

    def of(self, draft: Draft) -> Choices:
        channels, unit = draft.channels, self.unit.strip() or None
        if not self.labels:
            channels = replace(channels, unit=unit, units={})
            channels.check()
        for label in draft.known(self.labels):
            channels = channels.with_unit(label, unit)
        return draft.with_channels(channels)


class BuildGrid(Edit, frozen=True):
    columns: int
    rows: int
    order: Literal["strips", "rows"] = "strips"
    upwards: bool = False
    mirrored: bool = False
    snake: bool = False
    first_column: int = 1
    first: str = ""

    def of(self, draft: Draft) -> Choices:
        options = msgspec.structs.asdict(self)
        labels = draft.leads_from(options.pop("first"), "surface")
        counts = options.pop("columns"), options.pop("rows")
        if self.columns < 3 or self.rows < 2:
            raise InputError("a torso needs at least 3 strips of 2; change the counts")
        return draft.with_places(build_grid(labels, *counts, **options))


class Upload(Edit, frozen=True):
    name: str
    # Base64.
    content: str

    def decoded(self) -> bytes:
        try:
            return base64.b64decode(self.content, validate=True)
        except ValueError as error:
            raise InputError(f"{self.name} did not arrive whole; choose it again") from error


class UploadMontage(Upload, frozen=True):
    # For a file that only numbers its electrodes: what they sit on, and which channel is number 1.
    part: Literal["torso", "sock"] = "torso"
    first: str = ""

    def of(self, draft: Draft) -> Choices:
        montage = montage_from_bytes(self.decoded(), self.name)
        own = {channel.label for channel in draft.stream.channels}
        is_points = self.name.lower().endswith(".pts")
        if is_points or all(e.label.isdecimal() and e.label not in own for e in montage.electrodes):
            return draft.with_places(self._numbered(montage, draft))
        Roles(draft.stream, draft.analysis.settings, montage)  # refuses another stream's
        return replace(draft.choices, montage=montage)

    def _numbered(self, montage: Montage, draft: Draft) -> Montage:
        labels = draft.leads_from(self.first, "surface", "sock", "catheter")
        numbers = [int(electrode.label) for electrode in montage.electrodes]
        if min(numbers) < 1 or max(numbers) > len(labels):
            raise InputError(
                f"{self.name} numbers electrodes {min(numbers)} to {max(numbers)}, and there are "
                f"{len(labels)} leads{f' from {self.first} on' if self.first else ''}; "
                "check the first channel and the roles"
            )
        electrodes = tuple(
            replace(e, label=labels[number - 1], group="sock" if self.part == "sock" else e.group)
            for number, e in zip(numbers, montage.electrodes, strict=True)
        )
        return replace(montage, electrodes=electrodes)


class ClearMontage(Edit, frozen=True):
    def of(self, draft: Draft) -> Choices:
        return replace(draft.choices, montage=None)


class Turn(Edit, frozen=True):
    """For a file whose axes are not ours: x to the subject's left, y to the back, z to the head."""

    how: Literal["round", "over", "mirror"]

    def of(self, draft: Draft) -> Choices:
        return _with_electrodes(draft, [self._turned(e) for e in draft.electrodes()])

    def _turned(self, electrode: Electrode) -> Electrode:
        if electrode.position_mm is None or electrode.cell or not on_surface(electrode):
            return electrode
        x, y, z = electrode.position_mm
        turned = {"round": (-y, x, z), "over": (x, -z, y), "mirror": (-x, y, z)}
        return replace(electrode, position_mm=turned[self.how])


class ClearEcg12(Edit, frozen=True):
    def of(self, draft: Draft) -> Choices:
        return _with_roles(draft, dict.fromkeys(ECG12_ELECTRODES, ""))


class AssignEcg12(Edit, frozen=True):
    role: str
    # Empty takes the role away.
    label: str = ""

    def of(self, draft: Draft) -> Choices:
        draft.known([self.label] if self.label else [])
        return _with_roles(draft, {self.role: self.label})


class ProposeEcg12(Edit, frozen=True):
    def of(self, draft: Draft) -> Choices:
        leads = select_leads(draft.stream, draft.analysis)
        if not (proposal := propose_ecg12(Montage(leads.surface.electrodes))):
            raise InputError("no free electrode lies near a place that is missing; click on one")
        return _with_roles(draft, proposal)


class SetPreset(Edit, frozen=True):
    preset: str

    def of(self, draft: Draft) -> Choices:
        return draft.with_settings(preset=self.preset)


class UploadThresholds(Upload, frozen=True):
    def of(self, draft: Draft) -> Choices:
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder, f"{file_name(PureWindowsPath(self.name).stem) or 'upload'}.toml")
            path.write_bytes(self.decoded())
            try:
                return replace(draft.choices, thresholds=known_thresholds(path))
            except InputError as error:
                raise InputError(str(error).replace(str(path), self.name)) from error


class SetThreshold(Edit, frozen=True):
    column: str
    value: float

    def of(self, draft: Draft) -> Choices:
        thresholds = draft.choices.thresholds or _papers(draft)
        if self.column not in thresholds:
            raise InputError(f"{self.column} has no threshold; use {', '.join(thresholds)}")
        if not 0 < self.value < math.inf:
            raise InputError("a threshold is a number above 0")
        typed = Threshold(self.value, thresholds[self.column].direction, "typed on the page")
        return replace(draft.choices, thresholds=thresholds | {self.column: typed})


class DefaultThresholds(Edit, frozen=True):
    def of(self, draft: Draft) -> Choices:
        return replace(draft.choices, thresholds=None)


EDITS: dict[str, type[Edit]] = {
    "role": SetRole,
    "unit": SetUnit,
    "grid": BuildGrid,
    "montage": UploadMontage,
    "no-montage": ClearMontage,
    "turn": Turn,
    "ecg12": AssignEcg12,
    "no-ecg12": ClearEcg12,
    "propose": ProposeEcg12,
    "preset": SetPreset,
    "thresholds": UploadThresholds,
    "threshold": SetThreshold,
    "default-thresholds": DefaultThresholds,
}


def _with_roles(draft: Draft, labels: dict[str, str]) -> Choices:
    before = draft.electrodes()
    # An extra input that was listed only for its role is no lead without it.
    electrodes = with_ecg12(Montage(tuple(before)), labels).electrodes
    return _with_electrodes(
        draft, [e for e in electrodes if e != Electrode(e.label) or e in before]
    )


def _with_electrodes(draft: Draft, electrodes: list[Electrode]) -> Choices:
    montage = draft.analysis.montage or draft.stream.montage or Montage(())
    changed = replace(montage, electrodes=tuple(electrodes)) if electrodes else None
    return replace(draft.choices, montage=changed)


def _papers(draft: Draft) -> Thresholds:
    """Marked as human, so that they keep their caution under any later preset."""
    defaults = thresholds_for(select_leads(draft.stream, draft.analysis), Settings())
    return {column: replace(threshold, preset="human") for column, threshold in defaults.items()}
