"""What a low sampling rate cannot show."""

from torsoscope.core.settings import Settings
from torsoscope.engine.stimulation.rates import LOWEST_RATE_HZ, lowest_rate_hz

# Below this, one sample is longer than the error that QT studies accept.
COARSE_HZ = 200
# With fewer samples than this, a QRS's height depends on where they happen to fall.
QRS_SAMPLES = 8


def low_rate_notes(fs: float, settings: Settings) -> list[str]:
    """Notes for the run; none if `fs` serves the preset's heart."""
    notes = []
    if fs < COARSE_HZ:
        notes.append(
            f"At {fs:g} Hz a sample lasts {1000 / fs:.1f} ms: QRS width, QT and cycle lengths are "
            "no finer than that, and pacing spikes cannot be seen."
        )
    elif LOWEST_RATE_HZ <= fs < lowest_rate_hz(settings.species):
        notes.append(
            f"At {fs:g} Hz a pacing spike looks like a {settings.preset}'s QRS, so none is sought; "
            f"that takes {lowest_rate_hz(settings.species):.0f} Hz or more."
        )
    qrs_ms = settings.species.qrs_ms
    if fs * qrs_ms / 1000 < QRS_SAMPLES:
        notes.append(
            f"At {fs:g} Hz a {settings.preset}'s QRS of about {qrs_ms:g} ms has too few samples to "
            f"show its shape or height; record at {1000 * QRS_SAMPLES / qrs_ms:.0f} Hz or more."
        )
    return notes
