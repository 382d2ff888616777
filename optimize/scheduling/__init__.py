"""A programme of several years: what to buy in which year, as one optimisation."""

from optimize.scheduling.result import Schedule
from optimize.scheduling.study import schedule

__all__ = ["Schedule", "schedule"]
