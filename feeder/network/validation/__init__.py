"""The checks across tables, which give every error and warning of a case in one pass."""
