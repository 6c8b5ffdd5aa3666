import subprocess
import sysconfig
from pathlib import Path

import mdl
import pytest

REPOSITORY = Path(__file__).parents[2]


@pytest.fixture
def session():
    return mdl.Session()


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    """Each test works in a scratch folder, which has a link to `examples/`."""
    monkeypatch.chdir(tmp_path)
    (tmp_path / "examples").symlink_to(REPOSITORY / "examples")
    return tmp_path


@pytest.fixture
def command():
    """Runs the `mdl` that the wheel installed."""

    def run(*arguments):
        program = Path(sysconfig.get_path("scripts"), "mdl")
        return subprocess.run([program, *arguments], capture_output=True, encoding="utf-8")

    return run
