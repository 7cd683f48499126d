"""Running the calibrated lookups, and feeding a gauge with them."""
