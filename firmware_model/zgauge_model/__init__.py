"""The gauge in float64 and SI units, written to be read beside the C core."""
