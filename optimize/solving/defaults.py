"""What a search does unless it is told otherwise."""

DEFAULT_GAP = 1e-4
DEFAULT_TIME_LIMIT_S = 300.0
DEFAULT_DRAWS = 200
DEFAULT_GAP_OF_A_DRAW = 1e-3
