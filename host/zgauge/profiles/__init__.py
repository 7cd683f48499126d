"""Profiles as TOML, as integers for the core, and as C."""
