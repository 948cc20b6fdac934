"""Print pip constraints that hold each requirement of setup.cfg at the oldest version it allows."""

import re
from configparser import ConfigParser
from pathlib import Path

setup = ConfigParser()
setup.read(Path(__file__).parents[1] / "setup.cfg", encoding="utf-8")
lists = [setup["options"]["install_requires"], *setup["options.extras_require"].values()]
for name, version in re.findall(r"^([\w.-]+)(?:\[.*\])?>=([\w.]+)", "\n".join(lists), re.MULTILINE):
    print(f"{name}=={version}")
