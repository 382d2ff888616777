"""The Case, which is the engineer's named tables, and the indexed arrays that it compiles to."""
