"""Signals in files of named arrays: MATLAB and NumPy."""
