"""A case from an OpenDSS model."""

from __future__ import annotations

import os
import pickle
import subprocess
import sys
import tempfile
from importlib.util import find_spec
from pathlib import Path

from feeder.importers.draft import Draft
from feeder.importers.equipment import Types
from feeder.importers.result import Import, finish
from feeder.tables.problems import InputError, refusal
from feeder.tables.reading import existing_file


def import_opendss(
    path: str | os.PathLike[str],
    *,
    types: Types = None,
    kw_per_customer: float | None = None,
    load_factor: float | None = None,
    own_names: bool = False,
) -> Import:
    """A case from an OpenDSS script: the zones of its energy meters if it has any, or else all of it.

    Args:
        path: The master script.
        types: A table that replaces the model's failure data, by line code or by kind.
        kw_per_customer: Counts the customers from the demand, in place of NumCust.
        load_factor: Average demand over peak demand, in place of the model's own.
        own_names: Makes the elements' own names their ids, where they are unique.

    Returns:
        The case, with a summary of what was read and warnings on what was left out or filled in.
    """
    model = existing_file(path, "Name the model's master file")
    if not find_spec("opendssdirect"):
        raise refusal("reading OpenDSS needs its engine", "Run: pip install 'feederwise[opendss]'", file=model.name)
    return finish(_describe_apart(model.absolute()), types, kw_per_customer, load_factor, own_names)


def _describe_apart(model: Path) -> Draft:
    """In a process of its own, since the engine has global state and a bad model can crash it."""
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(str(Path(entry).absolute()) for entry in sys.path)}
    with tempfile.TemporaryDirectory(prefix="feederwise-") as folder:
        answer, scratch = Path(folder, "answer"), Path(folder, "scratch")
        scratch.mkdir()
        command = [sys.executable, "-m", "feeder.importers.opendss.circuit", str(model), str(answer)]
        ran = subprocess.run(command, cwd=scratch, env=environment, stdin=subprocess.DEVNULL, capture_output=True)
        if not answer.exists():
            said = ran.stderr.decode(errors="replace").strip().rpartition("\n")[2] or f"exit code {ran.returncode}"
            remedy = "See that the model solves in OpenDSS, and that each meter is on an element that is enabled"
            raise refusal(f"the OpenDSS engine stopped ({said})", remedy, file=model.name)
        outcome = pickle.loads(answer.read_bytes())
    if isinstance(outcome, InputError):
        raise outcome
    return outcome
