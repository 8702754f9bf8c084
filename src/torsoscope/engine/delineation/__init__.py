"""Wave boundaries of each beat, lead by lead and across leads."""

from torsoscope.engine.delineation.delineator import Delineator

__all__ = ["Delineator"]
