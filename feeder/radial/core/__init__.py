"""The terms of restoration: stages, outage areas, interruptions, tie ends and event trees."""
