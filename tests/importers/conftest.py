import contextlib
import tempfile
from pathlib import Path

import pytest

from feeder.importers.opendss import circuit, model


@pytest.fixture
def opendss_in_this_process(monkeypatch):
    """Starting a process for each model would take most of the tests' time."""
    pytest.importorskip("opendssdirect")

    def describe(path, whole):
        with tempfile.TemporaryDirectory() as scratch, contextlib.chdir(scratch):
            return circuit.describe(path, Path(scratch), whole)

    monkeypatch.setattr(model, "_describe_apart", describe)
