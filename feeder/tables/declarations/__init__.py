"""What each study reads: its TABLES, the COLUMNS that it adds to other tables, and its SETTINGS."""
