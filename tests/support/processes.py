"""Runs the real command in a process of its own, under the restrictions that users' machines have."""

import os
import shutil
import subprocess
import sys

import pytest

COMMAND = [sys.executable, "-m", "vidinpaint"]


def run_command(*arguments, prefix=(), **options):
    """Returns the exit status and standard error."""
    options = {"stdin": subprocess.DEVNULL, "stdout": subprocess.DEVNULL, "stderr": subprocess.PIPE} | options
    done = subprocess.run([*prefix, *COMMAND, *map(str, arguments)], text=True, timeout=120, **options)
    return done.returncode, done.stderr


def in_shell(line):
    """A prefix for `run_command`, in which "$@" stands for the command."""
    return ["sh", "-c", line, "sh"]


def obeying_permissions():
    """A prefix for `run_command` under which even root cannot write to a read-only folder."""
    if os.geteuid():
        return []
    if not shutil.which("setpriv"):
        pytest.skip("root needs setpriv to give up its privileges")
    return ["setpriv", "--bounding-set=-dac_override", "--inh-caps=-dac_override"]
