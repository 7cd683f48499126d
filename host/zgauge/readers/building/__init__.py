"""Building a log or spectra from the chosen table."""
