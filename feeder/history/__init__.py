"""Observed indices, rates and calibration from outage logs."""

from feeder.history.calibration import Calibration, calibrate
from feeder.history.log import LogFormat
from feeder.history.study import History, history

__all__ = ["Calibration", "History", "LogFormat", "calibrate", "history"]
