"""Ways to look at what a recording yields."""

import numpy as np

from torsoscope.core.stream import Chunk


def samples(recording, *span):
    return np.vstack([item.data for item in recording.items(*span) if isinstance(item, Chunk)])


def placed(items):
    """(samples before it, item) for all but the chunks."""
    count, found = 0, []
    for item in items:
        if isinstance(item, Chunk):
            count += len(item.data)
        else:
            found.append((count, item))
    return found


def labels(recording):
    return [channel.label for channel in recording.description.channels]


def types(recording):
    return [channel.type for channel in recording.description.channels]


def notes(recording):
    return " ".join(recording.description.notes)
