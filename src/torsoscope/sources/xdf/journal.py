"""The entries in our recordings that say what happened, and after which sample."""

import json

import msgspec
from msgspec import Struct

from torsoscope.core.errors import InputError
from torsoscope.core.stream import Action, Annotation, Gap, StreamDescription
from torsoscope.sources.xdf.layout import DamageError

JOURNAL_VERSION = 2
# Version 1 kept its entries in a string stream of this type.
JOURNAL_TYPE = "TorsoscopeJournal"
# The marker stream that tells other programs the same in plain words.
EVENTS_NAME = "Torsoscope events"


class Entry(Struct, frozen=True, omit_defaults=True):
    """Either the description that opens a signal stream, or an item among its samples."""

    version: int
    stream_id: int
    # How many samples of that stream came before.
    sample: int
    item: Gap | Annotation | Action | None = None
    description: StreamDescription | None = None


class Earlier(Struct, frozen=True):
    """What counts of an earlier part. Whatever else its file holds was written again."""

    number: int
    size: int
    duration_s: float


class Part(Struct, frozen=True):
    """In the file's header: its place in a recording that may go on in other files."""

    # The same in every part of one recording.
    recording: str
    number: int
    # Where parts are written.
    folders: tuple[str, ...]
    earlier: tuple[Earlier, ...] = ()
    # The phases, sites and excluded leads so far, in case the earlier parts are lost.
    actions: tuple[Action, ...] = ()


def plain_words(item: Gap | Annotation | Action) -> str:
    if isinstance(item, Gap):
        return ": ".join(filter(None, (f"gap of {item.duration_s:.3f} s", item.text)))
    return item.text if item.kind == "trigger" else ": ".join(filter(None, (item.kind, item.text)))


def encode_entry(entry: Entry | Part) -> str:
    # The standard encoder escapes any text, where msgspec's refuses lone surrogates.
    return json.dumps(msgspec.to_builtins(entry, enc_hook=float))


def decode_entry(text: str) -> Entry:
    try:
        fields = json.loads(text)
        if fields["version"] <= JOURNAL_VERSION:
            return msgspec.convert(fields, Entry)
    except (ValueError, TypeError, KeyError, RecursionError) as error:
        raise DamageError from error
    raise InputError("This recording was made by a newer Torsoscope. Upgrade to read it.")
