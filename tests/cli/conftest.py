import functools
import signal
import sys
from typing import NamedTuple

import pytest
import typer.main

from cochannel.cli.main import main

parser_of = functools.cache(typer.main.get_command)
"""Typer builds its parser anew for each call, which takes longer than most commands here do."""


class Outcome(NamedTuple):
    status: int
    stdout: str
    stderr: str


@pytest.fixture
def cli(capsys, monkeypatch, tmp_path):
    """Calls the command in this process, from an empty folder."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("COLUMNS", "80")
    monkeypatch.delenv("COCHANNEL_DEBUG", raising=False)
    monkeypatch.delenv("FORCE_COLOR", raising=False)
    monkeypatch.setattr(typer.main, "get_command", parser_of)
    monkeypatch.setattr(signal, "signal", lambda *_: None)

    def call(*args):
        monkeypatch.setattr(sys, "argv", ["cochannel", *map(str, args)])
        with pytest.raises(SystemExit) as ending:
            main()
        return Outcome(ending.value.code, *capsys.readouterr())

    return call
