"""Where a live run gets its samples: a stream, a file or the simulator."""
