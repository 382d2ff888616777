"""The planning studies that users call, with their results."""
