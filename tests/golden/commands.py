"""The commands, arguments and flags, as `--help` lists them."""

import os
import re
import subprocess
import sys


def agrifem(*arguments):
    """What the command line prints."""
    plain = {"COLUMNS": "500", "PYTHONIOENCODING": "utf-8", "NO_COLOR": "1", "TERM": "dumb"}
    return subprocess.run(
        [sys.executable, "-m", "agrifem.workflows", *arguments],
        env=os.environ | plain,
        capture_output=True,
        encoding="utf-8",
        check=True,
    ).stdout


def describe():
    top = agrifem("--help")
    commands = [name for name, _ in _rows(top) if not name.startswith("-")]
    found = {"agrifem": parse(top)}
    return found | {f"agrifem {name}": parse(agrifem(name, "--help")) for name in commands}


def parse(text):
    """Whether each argument is required, and each flag's kind of value and default."""
    facts = {"arguments": [], "flags": {}}
    for name, about in _rows(text):
        required = "[required]" in about
        default = re.search(r"\[default: (.*?)\]", about)
        flags = re.findall(r"(?<![\w-])--?[a-z][\w-]*", name)
        if name[0].isupper():
            facts["arguments"].append("required" if required else "optional")
        value = re.search(r" ([A-Z]+(\.\.\.)?)$", name)
        for flag in flags:
            facts["flags"][flag] = [value and value[1], default and default[1], required]
    return facts


def _rows(text):
    """The name and the description in each row of the help's panels."""
    return re.findall(r"(?m)^[│|] (?:\*  |   )?(\S+(?: \S+)*)(.*)$", text)


def differences(pinned, today):
    for command, old in pinned.items():
        if (new := today.get(command)) is None:
            yield f"{command} is gone"
            continue
        counts = [facts["arguments"].count("required") for facts in (old, new)]
        if len(new["arguments"]) < len(old["arguments"]) or counts[1] > counts[0]:
            yield f"{command} took the arguments {old['arguments']}"
        for flag, (value, default, _) in old["flags"].items():
            if flag not in new["flags"]:
                yield f"{command} {flag} is gone"
            elif value != new["flags"][flag][0] or default not in (None, new["flags"][flag][1]):
                yield f"{command} {flag} took {value}, with the default {default}"
        for flag, (_, _, required) in new["flags"].items():
            if required and not old["flags"].get(flag, [False])[-1]:
                yield f"{command} {flag} has become required"
