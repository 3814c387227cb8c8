"""Running a built plant: each day's nomination, and its settlement."""
