"""Where the reference folder is present, a test that needs it may not skip, whatever else it lacks."""

import pytest

from helpers import SHARED, needs_shared


def _fail(report):
    report.outcome = "failed"
    report.longrepr = f"{SHARED} is present, so this may not skip. {report.longrepr[-1]}"


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport(item):
    report = yield
    is_skip = report.skipped and not hasattr(report, "wasxfail")
    if is_skip and SHARED.is_dir() and (needs_shared.mark in item.iter_markers() or "shared" in report.longrepr[-1]):
        _fail(report)
    return report


@pytest.hookimpl(wrapper=True)
def pytest_make_collect_report(collector):
    """A module that skips whole, as for want of an engine, would take its reference tests with it."""
    report = yield
    if report.skipped and SHARED.is_dir() and "needs_shared" in collector.path.read_text(encoding="utf-8"):
        _fail(report)
    return report
