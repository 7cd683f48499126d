"""`zgauge verify`: the board against this computer bit for bit, and against the float model."""
