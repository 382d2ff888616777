"""A meshed case compiled: its one-line diagram, its outages, and who has supply."""
