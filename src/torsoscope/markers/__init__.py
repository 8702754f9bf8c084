"""Marker declarations and their kernels, one module per family."""
