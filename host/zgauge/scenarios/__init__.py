"""Hardware in the loop: a simulated cell on this computer, and the gauge on a board."""
