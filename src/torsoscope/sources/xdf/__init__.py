"""XDF, the file format of LSL: our recordings, and those of LabRecorder."""
