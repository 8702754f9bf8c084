"""The sampling rates at which pacing spikes can be seen. Nothing here loads numba."""

from torsoscope.core.species import SPECIES, Species

# Below this rate a notch in a QRS looks just like a spike, so none is sought.
LOWEST_RATE_HZ = 400.0
# A pulse does not shorten with the heart, and from this rate on it is sharper than a mouse's QRS.
AMPLE_RATE_HZ = 1000.0


def spike_time_share(species: Species) -> float:
    """The spike finder's times hold down to a rabbit's QRS, and shrink with a narrower one."""
    return min(1.0, species.qrs_ms / SPECIES["rabbit"].qrs_ms)


def lowest_rate_hz(species: Species) -> float:
    """The lowest sampling rate at which a spike can be told from this heart's QRS."""
    return min(LOWEST_RATE_HZ / spike_time_share(species), AMPLE_RATE_HZ)
