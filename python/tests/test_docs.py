"""Runs the examples of `docs/python.md` as one story, in a scratch folder.

A block with a file name after its language is written to that file. The `pycon` blocks are one doctest, in which
`...` stands for any text.
"""

import doctest
import re
from pathlib import Path

import mdl
import pytest

PAGE = Path(__file__).parents[2] / "docs" / "python.md"


@pytest.mark.filterwarnings("default::mdl.Warning")
def test_every_example_prints_what_the_manual_says(folder):
    story = ""
    for language, file, body in re.findall(r"^```(\w+) ?(.*)\n((?s:.*?))^```$", PAGE.read_text("utf-8"), re.MULTILINE):
        if file:
            (folder / file).write_text(body)
        elif language == "pycon":
            story += f"{body}\n"
    examples = doctest.DocTestParser().get_doctest(story, {}, PAGE.name, str(PAGE), 0)
    failed, tried = doctest.DocTestRunner(verbose=False, optionflags=doctest.ELLIPSIS).run(examples)
    assert (failed, tried) == (0, PAGE.read_text("utf-8").count("\n>>> "))


def test_the_example_of_the_package_runs():
    assert doctest.testmod(mdl, verbose=False) == (0, 3)
