"""The string stream in our recordings that says what happened, and after which sample."""

import json

import msgspec
from msgspec import Struct

from torsoscope.core.errors import InputError
from torsoscope.core.stream import Action, Annotation, Gap, StreamDescription
from torsoscope.sources.xdf.layout import DamageError

JOURNAL_VERSION = 1
JOURNAL_NAME = "Torsoscope journal"
JOURNAL_TYPE = "TorsoscopeJournal"


class Entry(Struct, frozen=True, omit_defaults=True):
    """Either the description that opens a signal stream, or an item among its samples."""

    version: int
    stream_id: int
    # How many samples of that stream came before.
    sample: int
    item: Gap | Annotation | Action | None = None
    description: StreamDescription | None = None


def encode_entry(entry: Entry) -> str:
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
