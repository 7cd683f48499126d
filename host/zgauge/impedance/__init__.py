"""Impedance on the host: measuring it, fitting circuits to it, and the SOC that it tells."""
