"""Plans that take any quantity off rates and times."""
