"""What the user says about channels: the `[channels]` table of a rig file."""

from typing import get_args

from msgspec import Struct, field
from msgspec.structs import replace

from torsoscope.core.errors import InputError
from torsoscope.core.labels import expand_range, expand_ranges
from torsoscope.core.leads import Role
from torsoscope.core.units import mv_per_unit


class ChannelChoices(Struct, frozen=True, forbid_unknown_fields=True, omit_defaults=True):
    """Labels, or ranges of them, for each role. It wins over the sender, file and montage."""

    ignore: tuple[str, ...] = ()
    trigger: tuple[str, ...] = ()
    surface: tuple[str, ...] = ()
    sock: tuple[str, ...] = ()
    catheter: tuple[str, ...] = ()
    # Of every lead that `units` does not name.
    unit: str | None = None
    units: dict[str, str] = field(default_factory=dict)

    def __hash__(self) -> int:
        return hash((self.ignore, self.trigger, self.surface, self.sock, self.catheter, self.unit))

    def role_of_label(self) -> dict[str, Role]:
        return {x: role for role in get_args(Role) for x in expand_ranges(getattr(self, role))}

    def unit_of_label(self) -> dict[str, str]:
        return {label: unit for text, unit in self.units.items() for label in expand_range(text)}

    def with_role(self, label: str, role: Role | None) -> "ChannelChoices":
        """With one channel's role set, or with None left to the rule again."""
        lists = {name: _without(getattr(self, name), label) for name in get_args(Role)}
        if role is not None:
            if role not in lists:
                raise InputError(f"'{role}' is no role; use {', '.join(lists)}")
            lists[role] += (label,)
        return replace(self, **lists)

    def with_unit(self, label: str, unit: str | None) -> "ChannelChoices":
        """With one channel's unit set, or with None left to the sender again."""
        units = {kept: u for text, u in self.units.items() for kept in _without((text,), label)}
        changed = replace(self, units=units | ({label: unit} if unit else {}))
        changed.check()
        return changed

    def check(self) -> None:
        for unit in (self.unit, *self.unit_of_label().values()):
            if unit is not None and mv_per_unit(unit) is None:
                raise InputError(f"'{unit}' is no unit of voltage; use V, mV, uV or, say, '5 uV'")
        seen: dict[str, str] = {}
        for role in get_args(Role):
            for label in expand_ranges(getattr(self, role)):
                if (other := seen.setdefault(label.casefold(), role)) != role:
                    raise InputError(f"'{label}' is under both {other} and {role}; keep one")


def _without(texts: tuple[str, ...], label: str) -> tuple[str, ...]:
    """A range stays whole unless the label lies in it."""
    kept: list[str] = []
    for text in texts:
        labels = expand_range(text)
        others = [other for other in labels if other.casefold() != label.casefold()]
        kept += [text] if others == labels else others
    return tuple(kept)
