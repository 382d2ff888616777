"""The tables that `history` reads. They are files of their own, and no part of a case."""

import os
from math import nan

import pandas as pd

from feeder.tables.columns import ID, NOTE, Schema, flag, number, text

Source = str | os.PathLike[str] | pd.DataFrame

STAGES = ("detect_h", "prepare_h", "locate_h", "repair_h")

LOG = Schema(
    "log",
    "An outage log: a row for each outage, or for each step of its restoration.",
    (
        text("id", "The outage. Its steps share it."),
        text("start", "When these customers lost supply."),
        text("end", "When they had it back."),
        text("start_date", "The date, where `start` is only a time of day."),
        text("end_date", "The date, where `end` is only a time of day."),
        number("duration_h", "h", "In place of `end`.", blank=nan, minimum=-1e6, maximum=1e6),
        number("customers", "", "Customers interrupted.", blank=nan),
        text("equipment", "What failed."),
        text("type", "Its type, where no case or list of equipment gives one."),
        text("feeder", "The feeder of these customers. Blank: that of the equipment."),
        text("cause", "A label of your own."),
        text("planned", "Whether it was planned: true or false, or a word such as Planned or Forced."),
        flag("temporary", "A temporary fault, which needed no repair."),
        *(number(stage, "h", "That stage of the work, as in `branches`.", blank=nan) for stage in STAGES),
        NOTE,
    ),
    required=True,
    unique_ids=False,
)

EQUIPMENT = Schema(
    "equipment",
    "All that was in service, whether or not it failed.",
    (
        ID,
        text("type", "The class that it is pooled with.", required=True),
        number("length_km", "km", "Blank: its class has a rate for each unit."),
        text("feeder", "Its feeder."),
        NOTE,
    ),
    required=True,
)

SERVED = Schema(
    "customers",
    "The customers served.",
    (
        number("customers", "", "How many.", required=True),
        text("feeder", "Blank throughout: the whole system."),
        number("year", "", "Blank throughout: every year."),
        NOTE,
    ),
    required=True,
    unique_ids=False,
)
