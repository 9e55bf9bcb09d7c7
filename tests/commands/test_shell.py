import shlex
import sys

import pytest

from harness.cli.common import name_or_table, settings_from
from harness.commands.shell import command_line, quoted


def test_an_ordinary_command_reads_the_same_in_sh_powershell_and_cmd():
    policy, settings = {"use": "adaptive", "fairness": [0, 2]}, {"observation.noise": "poisson"}
    assert command_line("run", "my study.toml", settings, [policy]) == (
        """shcr run "my study.toml" --policy "{use = 'adaptive', fairness = [0, 2]}" """
        """--set "observation.noise='poisson'\""""
    )


@pytest.mark.parametrize("text", ["Prince George's", 'a "b" $HOME `c` 5%!', "C:\\data\\", "a\tb"])
def test_awkward_text_comes_back_as_it_was(text, monkeypatch):
    monkeypatch.setattr(sys, "platform", "linux")
    policy = {"use": "none", "label": text, "a b": {text: 1}}
    words = shlex.split(command_line("run", "hubei", {"description": text}, [policy]))
    assert name_or_table(words[4]) == policy
    assert settings_from([words[6]]) == {"description": text}


def test_windows_gets_double_quotes(monkeypatch):
    monkeypatch.setattr(sys, "platform", "win32")
    assert quoted("R&D\\study.toml") == '"R&D\\study.toml"'
    assert quoted('say "a"') == '"say \\"a\\""'
