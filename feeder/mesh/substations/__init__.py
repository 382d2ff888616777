"""Busbar layouts as ordinary cases, and their comparison."""
