"""The figures of a basic event, from its Open-PSA expression."""

import math
import operator
from functools import reduce

from feeder.faulttree.xml_files import XmlElement
from feeder.network.compiled.times import HOURS_PER_YEAR
from feeder.tables.problems import InputError, did_you_mean

_ARITHMETIC = {"add": operator.add, "sub": operator.sub, "mul": operator.mul, "div": operator.truediv}
_PLAIN_UNITS = ("bool", "int", "float", "hours", "hours-1", "demands")
_SUPPORTED = "float, int, parameter, system-mission-time, add, sub, mul, div, exponential and GLM"


def content(element: XmlElement) -> list[XmlElement]:
    return [child for child in element.children if child.tag not in ("label", "attributes")]


def unsupported(element: XmlElement, instead: str) -> InputError:
    return InputError([element.problem(f"the Open-PSA construct <{element.tag}> is not supported here", instead)])


class Expressions:
    """Raises InputError for one that can't be used."""

    def __init__(self, parameters: dict[str, XmlElement], mission_h: float) -> None:
        self._parameters, self._mission_h = parameters, mission_h
        self._values: dict[str, float | None] = {}  # None while it is being worked out
        self.mission_matters = self.unsettled = False

    def columns(self, expression: XmlElement) -> dict[str, float]:
        """The event as cells of the `events` table."""
        mattered = self.mission_matters
        if expression.tag == "exponential":
            rate, hours = self._arguments(expression, 2)
            return {"failure_rate": rate * HOURS_PER_YEAR, "mission_h": hours}
        probability = self.value(expression)
        if expression.tag == "GLM":
            start, rate, repair, _ = self._arguments(expression, 4)
            if repair and math.isclose(probability, steady := rate / (rate + repair), rel_tol=1e-9):
                if math.isclose(start, steady, rel_tol=1e-9):
                    self.mission_matters = mattered
                return {"failure_rate": rate * HOURS_PER_YEAR, "repair_h": 1 / repair}
            self.unsettled = True
        return {"probability": probability}

    def value(self, element: XmlElement) -> float:
        if (unit := element.attributes.get("unit", "float")) not in _PLAIN_UNITS:
            raise InputError([element.problem(f"the unit {unit!r} is not supported", "Give hours and rates an hour")])
        try:
            return self._value(element)
        except (ArithmeticError, RecursionError) as error:
            why = "it is nested too deeply" if isinstance(error, RecursionError) else str(error)
            raise InputError([element.problem(f"the expression has no value ({why})", "Write its value")]) from None

    def _value(self, element: XmlElement) -> float:
        if element.tag in ("float", "int"):
            try:
                if math.isfinite(value := float(element.attributes.get("value", ""))):
                    return value
            except ValueError:
                pass
            message = f"{element.attributes.get('value', '')!r} is not a finite number"
            raise InputError([element.problem(message, 'Write, for example, value="1.5e-3"')])
        if element.tag == "system-mission-time":
            self.mission_matters = True
            return self._mission_h
        if element.tag == "parameter":
            return self._parameter(element)
        if element.tag == "define-parameter":
            return self._arguments(element, 1)[0]
        if element.tag in _ARITHMETIC:
            return reduce(_ARITHMETIC[element.tag], self._arguments(element, max(len(element.children), 2)))
        if element.tag == "exponential":
            return -math.expm1(-math.prod(self._arguments(element, 2)))
        if element.tag == "GLM":
            start, rate, repair, hours = self._arguments(element, 4)
            settled = -math.expm1(-(rate + repair) * hours)
            return start * (1 - settled) + (rate / (rate + repair) * settled if rate else 0.0)
        raise unsupported(element, f"Write it with {_SUPPORTED}")

    def _arguments(self, element: XmlElement, count: int) -> list[float]:
        if len(arguments := content(element)) != count:
            message = f"<{element.tag}> has {len(arguments)} arguments"
            raise InputError([element.problem(message, f"Give it {count}")])
        values = [self.value(argument) for argument in arguments]
        if element.tag in ("exponential", "GLM") and min(values) < 0:
            raise InputError([element.problem(f"<{element.tag}> has a negative argument", "Write 0 or more")])
        return values

    def _parameter(self, reference: XmlElement) -> float:
        if (name := reference.name) not in self._parameters:
            remedy = did_you_mean(name, self._parameters, "Define it")
            raise InputError([reference.problem("there is no such parameter", remedy)])
        if name not in self._values:
            self._values[name] = None
            try:
                self._values[name] = self.value(self._parameters[name])
            except InputError:
                del self._values[name]
                raise
        if (value := self._values[name]) is None:
            open_now = [other for other, known in self._values.items() if known is None]
            cycle = " -> ".join([*open_now[open_now.index(name) :], name])
            raise InputError([reference.problem(f"the parameters form a cycle: {cycle}", "Give one a value")])
        return value
