"""Sequential Monte Carlo simulation of a radial case."""

from feeder.radial.simulation.conditions import Storms
from feeder.radial.simulation.log import simulate_log
from feeder.radial.simulation.study import Simulation, simulate
from feeder.radial.simulation.targets import Scheme

__all__ = ["Scheme", "Simulation", "Storms", "simulate", "simulate_log"]
