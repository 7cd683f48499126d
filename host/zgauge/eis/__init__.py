"""Measuring impedance from sampled waveforms, and fitting circuits to it."""
