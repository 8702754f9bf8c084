"""The thread that runs the engine, and what goes into and out of it."""
