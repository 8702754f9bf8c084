"""Our own recordings, read back by their journal so that a replay meets what the live run met."""

from bisect import bisect_right
from collections import Counter, defaultdict
from functools import partial

from torsoscope.core.stream import Annotation, Gap, StreamDescription
from torsoscope.sources.channels.stream_xml import description_xml, parse_description
from torsoscope.sources.file_recording import Mark, Segment
from torsoscope.sources.xdf import timing
from torsoscope.sources.xdf.index import Index, Stream
from torsoscope.sources.xdf.journal import EVENTS_NAME, decode_entry
from torsoscope.sources.xdf.layout import DamageError

# A marker is copied on arrival but journalled with its samples, which come within this time.
_JOURNAL_LAG_S = 2.0


def journalled_segments(index: Index) -> list[Segment]:
    signals = {stream.id: stream for stream in index.streams.values() if stream.numeric}
    descriptions: dict[int, StreamDescription] = {}
    marks: defaultdict[int, list[Mark]] = defaultdict(list)
    for offset, text in index.entries:
        try:
            entry = decode_entry(text)
        except DamageError:
            index.damaged = True
            continue
        if entry.description and entry.description.fs > 0 and entry.description.channels:
            descriptions[entry.stream_id] = entry.description
        # Cut off before its first sample, a stream has no header.
        if entry.stream_id in descriptions and entry.stream_id not in signals:
            xml = description_xml(descriptions[entry.stream_id])
            signals[entry.stream_id] = Stream(entry.stream_id, xml)
        if entry.item and (signal := signals.get(entry.stream_id)):
            # The two counts differ only after damage has taken samples away.
            before = signal.starts[bisect_right(signal.offsets, offset)]
            marks[signal.id].append((min(entry.sample, before), entry.item))
    is_cut_off = not index.closed and index.end < index.limit
    segments = []
    for stream_id, signal in sorted(signals.items()):
        description = descriptions.get(stream_id)
        if description is None or len(description.channels) != signal.n_channels:
            description = parse_description(signal.xml)
        if not description.fs:
            continue
        found = _damage_gaps(index, signal, description.fs, marks[stream_id]) + marks[stream_id]
        if is_cut_off and stream_id == max(signals) and signal.n_samples:
            found += _unjournalled(index, signal, marks[stream_id])
        blocks = partial(signal.blocks, index.path)
        segments.append(Segment(description, signal.n_samples, blocks, found))
    return segments


def _damage_gaps(index: Index, signal: Stream, fs: float, marks: list[Mark]) -> list[Mark]:
    gaps: list[Mark] = []
    for number in sorted({bisect_right(signal.offsets, offset) for offset in index.skipped}):
        if 0 < number < len(signal.offsets):
            sample, firsts = signal.starts[number], signal.first_stamps
            known_s = sum(g.duration_s for at, g in marks if at == sample and isinstance(g, Gap))
            lost_s = firsts[number] - firsts[number - 1] - signal.count(number - 1) / fs - known_s
            gaps.append((sample, Gap(max(0.0, lost_s), "the file is damaged here")))
    return gaps


def _unjournalled(index: Index, signal: Stream, marks: list[Mark]) -> list[Mark]:
    """Markers of the last moments, whose journal entries were cut off."""
    streams = [s for s in index.streams.values() if not s.numeric and s.name != EVENTS_NAME]
    markers = [marker for stream in streams for marker in timing.marker_times(index, stream)]
    tail = signal.n_samples - _JOURNAL_LAG_S * signal.fs
    # Twice as far back, so that a marker near the tail's start is sure to meet its entry.
    reach = tail - _JOURNAL_LAG_S * signal.fs
    known = Counter(item.text for at, item in marks if at >= reach and isinstance(item, Annotation))
    missing: list[Mark] = []
    for sample, item in timing.place_markers(index, signal, markers):
        if sample >= reach:
            known[item.text] -= 1
            if known[item.text] < 0 and sample >= tail:
                missing.append((sample, item))
    return missing
