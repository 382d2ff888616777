"""Load transfer under limits: which part of an island each tie picks up, within ratings and voltage limits."""
