"""The running monitor: a source feeds the recorder and the engine, whose results are published."""
