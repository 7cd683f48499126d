"""The names and units that headers use."""
