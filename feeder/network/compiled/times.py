"""The length of a year, and the four times that go with a fault."""

import numpy as np

from feeder.arrays import Floats
from feeder.tables.declarations.network import RESPONSE_FIELDS
from feeder.tables.table import Table

HOURS_PER_YEAR = 8760
# Times this close are equal, so that rounding in a sum such as 0.1 + 0.2 decides no state.
SAME_TIME_H = 1e-9
# The rows of an array of times.
RESPONSE, REPAIR, TRANSFER, RETURN = range(4)
TIME_OF_FIELD = dict.fromkeys(RESPONSE_FIELDS, RESPONSE) | {
    "repair_h": REPAIR,
    "transfer_h": TRANSFER,
    "return_h": RETURN,
}


def times_h(branches: Table) -> Floats:
    times = np.zeros((4, len(branches)))
    for name, row in TIME_OF_FIELD.items():
        times[row] += branches[name]
    return times
