"""What the search for a fault adds to the lower bound, and what backups take off it."""
