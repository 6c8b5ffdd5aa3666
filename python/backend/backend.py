"""Maturin's build backend, but that the wheel also gets the `mdl` command.

Maturin packs a module or a program, and not both. An entry point in Python would do for the command, but
starting an interpreter takes several times as long as a whole test on an index.

`pip install . -C profile=dev` builds in another Cargo profile than `release`.
"""

import json
import shutil
import subprocess
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import maturin
from maturin import build_sdist as build_sdist
from maturin import prepare_metadata_for_build_editable as prepare_metadata_for_build_editable
from maturin import prepare_metadata_for_build_wheel as prepare_metadata_for_build_wheel

Settings = Mapping[str, Any] | None

# Maturin packs this folder if it is there, and an installer puts its `scripts` on the path.
DATA = Path("mdl._native.data")


def build_wheel(wheel_directory: str, config_settings: Settings = None, metadata_directory: str | None = None) -> str:
    with _command(config_settings) as settings:
        return maturin.build_wheel(wheel_directory, settings, metadata_directory)


def build_editable(
    wheel_directory: str, config_settings: Settings = None, metadata_directory: str | None = None
) -> str:
    with _command(config_settings) as settings:
        return maturin.build_editable(wheel_directory, settings, metadata_directory)


@contextmanager
def _command(settings: Settings) -> Iterator[Settings]:
    """Builds the command and lays it out for maturin. Gives the settings that build the module alike."""
    profile = ["--profile", (settings or {}).get("profile", "release")]
    # With both packages named, dependencies get the features that the module needs, and are built only once.
    build = ["cargo", "build", "--locked", "--package", "mdl", "--package", "mdl-python", "--bin", "mdl", *profile]
    messages = subprocess.check_output([*build, "--message-format", "json-render-diagnostics"])
    (command,) = filter(None, (json.loads(line).get("executable") for line in messages.splitlines()))
    (DATA / "scripts").mkdir(parents=True, exist_ok=True)
    try:
        shutil.copy(command, DATA / "scripts")
        yield {"maturin.build-args": [*profile, *maturin.get_maturin_pep517_args(settings)]}
    finally:
        shutil.rmtree(DATA)
