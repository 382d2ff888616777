"""Keeps a user's own feeder.py, cases.py or optimize.py from being run in place of our package of that name."""

import os
import sys
from importlib.machinery import ModuleSpec, PathFinder
from importlib.util import find_spec, module_from_spec
from pathlib import Path

_ROOT = Path(__file__).resolve().parents[1]

# What the public names of each package need besides `feeder`.
_NEEDS = {
    "cases": ("cases",),
    "optimize": ("optimize",),
    "feederwise.loading": ("cases",),
    "feederwise": ("cases", "optimize"),
}


def claim_packages() -> None:
    """Make sure of `feeder`, without which nothing works."""
    # `python -m feederwise` looks in the current folder first, though it runs nothing of the user's.
    if sys.argv[:1] == ["-m"] and "feederwise" in sys.orig_argv[: len(sys.orig_argv) - len(sys.argv) + 1]:
        sys.path[:] = [entry for entry in sys.path if entry != os.getcwd() or Path(entry).resolve() == _ROOT]  # noqa: PTH109
    _claim("feeder")


def claim_packages_of(module: str) -> None:
    """Make sure of the packages that `module` imports."""
    for name in _NEEDS.get(module) or _NEEDS.get(module.partition(".")[0], ()):
        _claim(name)


def _claim(name: str) -> None:
    """The script that is running needs no name of its own, so ours can have it. Any other file must be renamed."""
    loaded = sys.modules.get(name)
    found = getattr(loaded, "__spec__", None) if loaded else find_spec(name)
    if found is None or found.origin is None or Path(found.origin).resolve().parent == _ROOT / name:
        return
    ours: ModuleSpec | None = PathFinder.find_spec(name, [str(_ROOT)])
    if ours is None or ours.loader is None:
        return
    theirs = Path(found.origin)
    if loaded or not sys.argv or theirs.resolve() != Path(sys.argv[0]).resolve():
        culprit = theirs.parent if theirs.name == "__init__.py" else theirs
        message = f"{culprit} hides Feederwise's own package {name!r}. Rename it, say to my_{culprit.name}"
        raise ImportError(message, name=name, path=str(culprit))
    sys.modules[name] = module_from_spec(ours)
    ours.loader.exec_module(sys.modules[name])
