import gc
import os
import re

os.environ.setdefault("OMP_NUM_THREADS", "1")
os.environ.setdefault("MPLBACKEND", "Agg")

import pytest
from hypothesis import HealthCheck, settings

settings.register_profile(
    "seeded", derandomize=True, deadline=None, max_examples=25, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


@pytest.fixture
def no_charts(monkeypatch):
    """Drawing a report's charts takes longer than a short comparison."""
    monkeypatch.setattr("leo_agents.reports.charts.rendered", lambda *_, **__: b"")


def pytest_collection_finish():
    """torch, numba and the tests themselves are millions of objects, which no collection need look through."""
    gc.freeze()
    gc.set_threshold(50_000)


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    """CI installs itur and a browser, so there a test that lacks one fails."""
    report = yield
    if os.environ.get("CI") and report.skipped and re.search(r"\b(itur|selenium|chromium)\b", str(report.longrepr)):
        report.outcome, report.longrepr = "failed", f"may not skip in CI: {report.longrepr}"
    return report
