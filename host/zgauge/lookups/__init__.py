"""SOC from impedance on the host: calibrating the lookups, running them, feeding a gauge."""
