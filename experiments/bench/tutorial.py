"""Runs docs/tutorial.md as a reader would, and so draws its pictures.

python -m experiments.bench.tutorial
"""

import contextlib
import re
import shlex
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

ROOT = Path(__file__).parents[2]


def follow(folder: Path) -> dict[str, Any]:
    """Returns the names that its Python blocks made."""
    page, names = (ROOT / "docs/tutorial.md").read_text("utf-8"), dict[str, Any]()
    blocks = re.findall(r"(?:`(\w+\.py)`:\n\n)?```(\w+)\n(.*?)```", page, re.DOTALL)
    with contextlib.chdir(folder):
        for file, language, code in blocks:
            if file:
                Path(file).write_text(code, "utf-8")
            elif language == "python":
                exec(code, names)
            else:
                _, *arguments = shlex.split(code.replace("\\\n", ""))
                subprocess.run([sys.executable, ROOT / "run.py", *arguments], check=True)
    return names


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        follow(Path(scratch))
        for name in ("field", "step2", "richardson"):
            shutil.copy(Path(scratch, f"{name}.png"), ROOT / "docs/tutorial")
