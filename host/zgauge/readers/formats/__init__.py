"""Opening a file by what it holds, and showing its lines or columns to the scanner."""
