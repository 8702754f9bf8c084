"""Gathers the channels to analyse into lead sets, and chooses how to reference them."""

from typing import Literal

from msgspec.structs import replace

from torsoscope.core.analysis import Analysis
from torsoscope.core.errors import InputError
from torsoscope.core.labels import some
from torsoscope.core.leads import ChannelUse, Leads, LeadSet, Role
from torsoscope.core.montage import INVASIVE_GROUPS, Electrode
from torsoscope.core.placing import on_surface, with_sides
from torsoscope.core.settings import Settings
from torsoscope.core.stream import StreamDescription
from torsoscope.core.units import mv_per_unit
from torsoscope.engine.leads.advice import left_out, missing_pieces
from torsoscope.engine.leads.low_rate import low_rate_notes
from torsoscope.engine.leads.roles import Roles
from torsoscope.engine.leads.twelve_lead import (
    is_derived,
    limb_leads,
    redundant_leads,
    twelve_lead_weights,
)

MIN_FS, MAX_FS = 100, 40_000
MAX_LEADS = 1024
# From this many electrodes on, their average is a fair stand-in for a neutral point.
MAP_LEADS = 16


def channel_uses(description: StreamDescription, analysis: Analysis) -> tuple[ChannelUse, ...]:
    """Every channel's role, unit and reason, also of a stream that cannot be analysed."""
    return Roles(description, analysis.settings, analysis.montage or description.montage).uses


def select_leads(description: StreamDescription, analysis: Analysis) -> Leads:
    """Raises InputError for a stream outside the limits."""
    if not MIN_FS <= description.fs <= MAX_FS:
        raise InputError(
            f"'{description.name}' is sampled at {description.fs:g} Hz; "
            f"use a stream of {MIN_FS} to {MAX_FS} Hz"
        )
    settings = analysis.settings
    roles = Roles(description, settings, analysis.montage or description.montage)
    notes = [*description.notes, *low_rate_notes(description.fs, settings), *roles.notes]
    if settings.channels.unit:  # a reader kept the file's unit, but the user's has the last word
        notes = [note for note in notes if "was not used for channels that state" not in note]
    surface, invasive = _lead_set(roles, "surface"), _lead_set(roles, "sock", "catheter")
    if not 0 < max(len(surface), len(invasive)) <= MAX_LEADS:
        unused = [f"{use.label} is {use.reason}" for use in roles.uses if use.role == "ignore"]
        raise InputError(
            f"'{description.name}' has {len(surface) + len(invasive)} voltage leads among "
            f"{len(roles.uses)} channels{f' ({some(unused)})' if unused else ''}, and 1 to "
            f"{MAX_LEADS} can be analysed; choose leads with the groups of a --montage, "
            "or under [channels] in a --config"
        )
    advice = left_out(roles.uses)
    if not any(electrode.side for electrode in surface.electrodes):
        surface = replace(surface, electrodes=with_sides(surface.electrodes))
        if any(electrode.side and not electrode.cell for electrode in surface.electrodes):
            advice.append("Left and right follow from the positions, x being the subject's left.")
    leads = Leads(
        surface=surface,
        invasive=invasive,
        trigger_columns=tuple(c for c, use in enumerate(roles.uses) if use.role == "trigger"),
        reference=_reference(description, surface, settings),
        n_redundant=len(redundant_leads(limb_leads(surface.labels))),
        ecg12=twelve_lead_weights(surface.electrodes),
        notes=tuple(notes),
        channels=roles.uses,
    )
    advice += [missing.text for missing in missing_pieces(leads) if leads.ecg12 is None]
    return replace(leads, advice=tuple(advice))


def _lead_set(roles: Roles, *wanted: Role) -> LeadSet:
    uses = {column: use for column, use in enumerate(roles.uses) if use.role in wanted}
    electrodes = []
    for column, use in uses.items():
        electrode = roles.placed.get(column, Electrode(""))
        group = electrode.group if on_surface(electrode) else ""
        group = use.role if use.role in INVASIVE_GROUPS else group
        electrodes.append(replace(electrode, label=use.label, group=group))
    scales = tuple(mv_per_unit(use.unit) or 0.0 for use in uses.values())
    return LeadSet(tuple(uses), tuple(electrodes), scales)


def _reference(
    description: StreamDescription, surface: LeadSet, settings: Settings
) -> Literal["average", "wilson", "none"]:
    limbs = len(surface.limbs) == 3
    if settings.raw or len(surface) < 2:
        return "none"
    if settings.reference == "wilson" and not limbs:
        raise InputError("the Wilson reference needs RA, LA and LL; name them in a --montage")
    if settings.reference != "auto":
        return settings.reference
    if any(is_derived(label) for label in surface.labels):
        return "none"
    if len(surface) >= MAP_LEADS:
        return "average"
    if limbs:
        return "wilson"
    return "average" if description.referenced is False else "none"
