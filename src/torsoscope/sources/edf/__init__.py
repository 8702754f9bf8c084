"""EDF, BDF and their plus forms. Read here because libraries load a BDF file whole."""
