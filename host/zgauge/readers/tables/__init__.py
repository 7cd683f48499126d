"""Finding the tables among the lines, and turning their cells into numbers."""
