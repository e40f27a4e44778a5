"""What the equations predict without being run."""
