"""Measures the core's speed and size. docs/performance.md has the method; `make bench` runs it."""
