import json
import os
import signal
from dataclasses import dataclass

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import pytest
from hypothesis import HealthCheck, settings

from burstbench.cli.main import main
from tests import needs, standins
from tests.pesq_memory import start_pesq_once

settings.register_profile(
    "quick",
    derandomize=True,
    deadline=None,
    max_examples=40,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("quick")


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    for item in items:
        if "standin_environment" in getattr(item, "fixturenames", ()):
            item.add_marker("real_time")
    items.sort(key=lambda item: not takes_the_machine(item))


def takes_the_machine(item):
    """These head the first worker's queue: they are long, and would disturb each other."""
    heavy = item.path.parent.name == "bench" or item.path.name == "test_self_test.py"
    return heavy and item.get_closest_marker("real_time")


@pytest.fixture(scope="session", autouse=True)
def each_take_is_scored_once():
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("burstbench.evaluation.merit.takes.start_pesq", start_pesq_once)
        yield


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    report = yield
    if report.skipped and os.environ.get("BURSTBENCH_NO_SKIPS"):
        report.outcome = "failed"
    return report


@dataclass
class Ran:
    status: int
    out: str
    err: str

    @property
    def json(self):
        assert self.status in (0, 1), self.err
        return json.loads(self.out, parse_constant=pytest.fail)

    @property
    def screen(self):
        """The answer as one line. With the warnings, but not the progress, it is 200 words."""
        assert self.status in (0, 1), self.err
        warnings = [line for line in self.err.splitlines() if not line.endswith("%")]
        assert len(" ".join([self.out, *warnings]).split()) <= 200, self.out + self.err
        return " ".join(self.out.split())

    def refused(self, *words):
        """Bad input: status 2, and one line that holds these words."""
        assert (self.status, self.out) == (2, ""), self.err
        (line,) = [line for line in self.err.splitlines() if line.startswith("Error: ")]
        assert all(word in line for word in words), line
        return True


@pytest.fixture
def run(capsys, tmp_path, monkeypatch):
    """The command line, in this process and in an empty folder."""
    monkeypatch.chdir(tmp_path)

    def run_command(*arguments):
        handler = signal.getsignal(signal.SIGINT)
        with pytest.raises(SystemExit) as stopped:
            main([str(argument) for argument in arguments])
        assert signal.getsignal(signal.SIGINT) == handler
        return Ran(stopped.value.code, *capsys.readouterr())

    return run_command


@pytest.fixture
def browser():
    from playwright.sync_api import sync_playwright

    path = needs.program("chromium", "chromium")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path)


@pytest.fixture
def page(browser):
    """Fails the test on a script error, or a request that leaves the machine."""
    page, faults = browser.new_page(viewport={"width": 1200, "height": 800}), []
    local = ("file:", "data:", "blob:", "http://127.0.0.1")
    page.on("pageerror", lambda error: faults.append(error))
    page.on("request", lambda r: r.url.startswith(local) or faults.append(r.url))
    page.set_default_timeout(60_000)  # It may have to wait for the real-time tests.
    yield page
    assert not faults


@pytest.fixture(scope="session")
def standin_environment(tmp_path_factory):
    return standins.build(tmp_path_factory.mktemp("standins"))


@pytest.fixture
def rig(tmp_path, standin_environment):
    with standins.Rig(tmp_path, standin_environment) as rig:
        yield rig


@pytest.fixture(scope="session")
def other_soapy_radio(tmp_path_factory):
    """Added to a rig's environment, this plugs in `driver=standin`."""
    needs.file("/usr/include/SoapySDR/Device.hpp", "libsoapysdr-dev")
    folder = tmp_path_factory.mktemp("soapy")
    standins.compiled("soapy.cpp", folder / "libstandinSupport.so", "-lSoapySDR")
    return {"SOAPY_SDR_PLUGIN_PATH": str(folder)}
