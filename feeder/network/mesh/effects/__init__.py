"""Failure effect analysis: what each outage does, from the trip through the switching to the repair."""
