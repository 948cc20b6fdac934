"""What the command sets for its whole process."""

import os
import subprocess
import sys

import pytest


@pytest.mark.parametrize(("given", "used"), [({}, "1"), ({"OPENBLAS_NUM_THREADS": "3"}, "3")])
def test_numpy_loads_with_one_thread_unless_the_user_says_otherwise(given, used):
    program = (
        "import os, sys\n"
        "def trap(event, args):\n"
        "    if event == 'import' and args[0] == 'numpy':\n"
        "        print(os.environ.get('OPENBLAS_NUM_THREADS'), flush=True)\n"
        "sys.addaudithook(trap)\n"
        "from gmsmat.__main__ import start\n"
        "start()"
    )
    env = {name: text for name, text in os.environ.items() if name != "OPENBLAS_NUM_THREADS"}
    command = [sys.executable, "-c", program, "check", "six_bus"]
    done = subprocess.run(command, env=env | given, capture_output=True, text=True, check=True)
    assert done.stdout.splitlines()[0] == used
