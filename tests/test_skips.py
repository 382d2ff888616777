"""The rule of conftest.py, tried on a copy of it."""

import os
import shutil
import subprocess
import sys

from helpers import ROOT

HELPERS = """
import pathlib, pytest
SHARED = pathlib.Path("reference")
needs_shared = pytest.mark.skipif(not SHARED.is_dir(), reason="absent")
"""
TESTS = """
import pytest
from helpers import needs_shared
@needs_shared
def test_reference(): pytest.importorskip("no_such_engine")
def test_other(): pytest.skip("no browser")
"""


def test_a_reference_test_skips_only_without_the_folder(tmp_path):
    shutil.copy(ROOT / "tests" / "conftest.py", tmp_path)
    (tmp_path / "helpers.py").write_text(HELPERS)
    (tmp_path / "test_it.py").write_text(TESTS)

    def summary():
        environment = os.environ | {"PYTEST_DISABLE_PLUGIN_AUTOLOAD": "1"}
        command = [sys.executable, "-m", "pytest", "-q"]
        return subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True, text=True).stdout

    assert "2 skipped" in summary()
    (tmp_path / "reference").mkdir()
    assert "1 failed, 1 skipped" in summary()
