"""A case from an OpenDSS model."""

from __future__ import annotations

import os
import pickle
import re
import subprocess
import sys
import tempfile
from importlib.util import find_spec
from pathlib import Path

from feeder.importers.draft import Draft
from feeder.importers.equipment import Types
from feeder.importers.opendss.syntax import script_text
from feeder.importers.result import Import, finish
from feeder.tables.files.reading import existing_file
from feeder.tables.problems import InputError, Problem, name_some, refusal
from feeder.tables.saving.drafts import as_path

_NAME_IT = "Name the model's master file"
_DEFINES_CIRCUIT = re.compile(r"""^\s*new\s+(object\s*=\s*)?["']?circuit\.""", re.IGNORECASE | re.MULTILINE)


def import_opendss(
    path: str | os.PathLike[str],
    *,
    types: Types = None,
    kw_per_customer: float | None = None,
    load_factor: float | None = None,
    own_names: bool = False,
    whole: bool = False,
) -> Import:
    """A case from an OpenDSS script: the zones of its energy meters if it has any, or else all of it.

    Args:
        path: The master script, or a folder in which one script defines a circuit.
        types: A table that replaces the model's failure data, by line code or by kind.
        kw_per_customer: Counts the customers from the demand, in place of NumCust.
        load_factor: Average demand over peak demand, in place of the model's own.
        own_names: Makes the elements' own names their ids, where they are unique.
        whole: Takes the whole model, although it has meters.

    Returns:
        The case, with a summary of what was read and warnings on what was left out or filled in.
    """
    model = _master_in(as_path(path)) if os.path.isdir(as_path(path)) else existing_file(path, _NAME_IT)  # noqa: PTH112
    if not find_spec("opendssdirect"):
        raise refusal("reading OpenDSS needs its engine", "Run: pip install 'feederwise[opendss]'", file=model.name)
    return finish(_describe_apart(model.absolute(), whole), types, kw_per_customer, load_factor, own_names)


def _master_in(folder: Path) -> Path:
    """The one script that is called master, or else the one that defines a circuit."""
    scripts = sorted(file for file in folder.iterdir() if file.suffix.lower() == ".dss" and file.is_file())
    masters = [file for file in scripts if "master" in file.name.lower()]
    masters = masters or [file for file in scripts if _DEFINES_CIRCUIT.search(script_text(file))]
    if len(masters) != 1:
        message = f"it is not clear which script is the model: {name_some(file.name for file in masters or scripts)}"
        raise refusal(message, _NAME_IT, file=folder.name)
    return masters[0]


def _describe_apart(model: Path, whole: bool) -> Draft:
    """In a process of its own, since the engine has global state and a bad model can crash it."""
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(str(Path(entry).absolute()) for entry in sys.path)}
    with tempfile.TemporaryDirectory(prefix="feederwise-") as folder:
        answer, scratch = Path(folder, "answer"), Path(folder, "scratch")
        scratch.mkdir()
        command = [sys.executable, "-m", "feeder.importers.opendss.circuit", str(model), str(answer), str(whole)]
        ran = subprocess.run(command, cwd=scratch, env=environment, stdin=subprocess.DEVNULL, capture_output=True)
        if not answer.exists():
            said = ran.stderr.decode(errors="replace").strip().rpartition("\n")[2] or f"exit code {ran.returncode}"
            place = answer.with_name("line")
            row, _, file = (
                (place.read_text(errors="replace") if place.exists() else "").partition("\n")[0].partition(" ")
            )
            if row:
                remedy = "Put ! before the line, or run the model in OpenDSS and import what `Save Circuit` writes"
                raise InputError(
                    [Problem(f"the OpenDSS engine stopped here ({said})", remedy, file=file, row=int(row))]
                )
            remedy = "See that the model solves in OpenDSS, and that each meter is on an element that is enabled"
            raise refusal(f"the OpenDSS engine stopped ({said})", remedy, file=model.name)
        outcome = pickle.loads(answer.read_bytes())
    if isinstance(outcome, InputError):
        raise outcome
    return outcome
