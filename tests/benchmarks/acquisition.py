"""CPU for acquisition and filtering, ours beside mne-lsl's StreamLSL, on the same stream.

Both poll equally often, and remove mains, band-pass and average-reference 256 leads into a 6 s
buffer. Ours also looks for gaps, spikes, shocks and bad leads, and decimates; mne-lsl does not.
"""

import argparse
import threading
import time

from tests.benchmarks.rig import induction_rig
from torsoscope.core.analysis import Analysis
from torsoscope.core.stream import Chunk
from torsoscope.engine.conditioning import Conditioner, LeadQuality
from torsoscope.engine.leads.selection import select_leads
from torsoscope.engine.signals import HISTORY_S
from torsoscope.engine.warmup import warm_up
from torsoscope.sources.lsl.discovery import Lookout
from torsoscope.sources.lsl.reader import POLL_S, StreamReader

SETTLE_S = 2.0


class ConditioningSink:
    def __init__(self):
        self.samples = 0

    def begin(self, description, header_xml):
        analysis = Analysis()
        leads = select_leads(description, analysis)
        quality = LeadQuality(leads.surface.labels)
        self.conditioner = Conditioner(leads, description.fs, 0.0, analysis.settings, quality)

    def put(self, item, clock=0.0):
        data = item.data if isinstance(item, Chunk) else ()
        self.samples += len(data)
        while len(data):
            wanted = self.conditioner.wanted
            self.conditioner.append(data[:wanted])
            data = data[wanted:]
            if not self.conditioner.wanted:
                self.conditioner.tick()

    def clock_offset(self, *_):
        pass

    def problem(self, *_):
        pass


def cpu_per_signal_second(samples_so_far, fs, seconds):
    """Of this whole process, so that liblsl's own threads count."""
    time.sleep(SETTLE_S)
    cpu_s, samples = time.process_time(), samples_so_far()
    time.sleep(seconds)
    return (time.process_time() - cpu_s) / ((samples_so_far() - samples) / fs)


def ours(amplifier, seconds):
    sink, stop = ConditioningSink(), threading.Event()
    reader = threading.Thread(
        target=StreamReader(amplifier.name, Lookout(), sink).run, args=(stop,)
    )
    reader.start()
    try:
        return cpu_per_signal_second(lambda: sink.samples, amplifier.fs, seconds)
    finally:
        stop.set()
        reader.join()


def theirs(amplifier, seconds):
    from mne_lsl import set_log_level
    from mne_lsl.stream import StreamLSL

    set_log_level("ERROR")
    stream = StreamLSL(HISTORY_S, name=amplifier.name).connect(POLL_S, timeout=10)
    try:
        leads = [label for label in stream.ch_names if label[0] == "A" and label[1].isdigit()]
        stream.pick([*leads, "Counter"])
        stream.set_eeg_reference("average")
        stream.filter(1, 40, picks=leads, verbose=False).notch_filter(
            50, picks=leads, verbose=False
        )
        return cpu_per_signal_second(
            lambda: stream.get_data(0.01, picks="Counter")[0][0, -1], amplifier.fs, seconds
        )
    finally:
        stream.disconnect()


def main(seconds=20.0):
    warm_up()
    with induction_rig() as (amplifier, _):
        our_s, their_s = ours(amplifier, seconds), theirs(amplifier, seconds)
    print(
        f"Acquisition and filtering, 281 channels at 2048 Hz: {our_s:.1%} of a core, "
        f"mne-lsl {their_s:.1%}: {their_s / our_s:.1f} times"
    )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=float, default=20)
    main(**vars(parser.parse_args()))
