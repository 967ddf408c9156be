"""Prints, as pins for pip, the lowest version that pyproject.toml allows of what users install."""

import re
import tomllib
from pathlib import Path

project = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text())["project"]
extras = [needs for name, needs in project["optional-dependencies"].items() if name != "dev"]
for requirement in sorted({*project["dependencies"]}.union(*extras)):
    if not (bound := re.fullmatch(r"([\w.-]+)>=([\w.]+)(,.*)?", requirement)):
        raise SystemExit(f"pyproject.toml: give {requirement!r} a lowest version, with >=")
    print(f"{bound[1]}=={bound[2]}")
