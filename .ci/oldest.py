"""Print each dependency of pyproject.toml pinned to its declared minimum, as pip's constraints."""

import re
import tomllib
from pathlib import Path

project = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text())["project"]
extras = project["optional-dependencies"]
for requirement in project["dependencies"] + extras["cluster"] + extras["pgen"]:
    print(re.sub(r"(\[.*\])?>=", "==", requirement))
