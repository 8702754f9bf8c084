"""The plots of `calibrate` and `study`."""
