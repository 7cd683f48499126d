"""Settling a table's units, signs and time axis by what a battery can do."""
