"""What a network's customers were seen to suffer."""

from feeder.tables.columns import NOTE, Column, Schema, number, text

OBSERVED = Schema(
    "observed",
    "The observed indices of feeders, which `calibrate` matches when it is given no log.",
    (
        text("feeder", "The id of its breaker, or of that breaker's branch.", required=True),
        number("saifi", "1/yr", "Sustained interruptions for each customer.", required=True),
        number("saidi", "h/yr", "Hours without supply for each customer.", required=True),
        NOTE,
    ),
    unique_ids=False,
)

TABLES = (OBSERVED,)
COLUMNS: dict[str, tuple[Column, ...]] = {}
SETTINGS: tuple[Column, ...] = ()
