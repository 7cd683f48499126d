"""libFuzzer targets for the core and the firmware's parsers. `make fuzz` runs them for long."""
