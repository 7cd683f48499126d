"""Running the gauge from Python: either engine, a sample at a time or over a whole log."""
