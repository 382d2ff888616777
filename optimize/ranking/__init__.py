"""The benefit of each option alone."""
