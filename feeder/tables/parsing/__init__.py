"""Turns cells into text, numbers, flags and dates, and finds those that were misread."""
