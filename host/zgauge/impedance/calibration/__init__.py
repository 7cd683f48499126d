"""Calibrating the lookups from sweeps of known SOC."""
