"""Results, saved to files and loaded again."""
