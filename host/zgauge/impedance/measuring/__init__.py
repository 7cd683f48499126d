"""Impedance from sampled waveforms."""
