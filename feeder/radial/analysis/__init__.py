"""Sums over the interruptions: the reliability indices, and their sensitivity to rates and times."""
