"""Finds a profile from cycler logs."""
