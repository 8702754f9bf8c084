"""Answers questions about a run folder: for `review`, and for a live run or replay looking back.

The tables give every number. The recording gives the signal of a moment, and only for that is the
engine loaded. It runs as a process of its own, `python -m torsoscope.review`.
"""
