"""Builds, flashes, verifies and drives boards over a serial port."""
