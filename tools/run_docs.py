"""Runs the sh, python, r, matlab and julia blocks of Markdown pages, and checks the figures beside them.

Usage, with the wheel installed and HJMKIT_DATA set: python tools/run_docs.py PAGE...

Each page runs in a scratch folder with the files that the docs name. After a block, the comment `<!-- printed -->` says that
it printed every number of the next paragraph, table or block, but for those after a slash, which are a paper's.
`<!-- printed: 1.5 20 -->` names some numbers, which must also stand in the text up to the next block that runs.
"""

import os
import re
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from downloads import stage

# The builds, the tests and the benchmarks have their own steps, or none.
SHELL = 'set -euo pipefail; cargo() { :; }; pip() { :; }; mkdocs() { :; }; python() { :; }; . "$0"'
RUNNERS = {
    "sh": ["bash", "-c", SHELL],
    "python": [sys.executable],
    "r": ["Rscript", "--vanilla"],
    "matlab": ["octave", "--no-gui", "--norc", "--quiet"],
    "julia": ["julia", "--startup-file=no", "--compile=min"],
}
BLOCK = re.compile(rf"^```({'|'.join(RUNNERS)})\n(.*?)^```$", re.MULTILINE | re.DOTALL)
NUMBER = re.compile(r"(?<![\w.])-?\d+(?:\.\d+)?(?:e-?\d+)?(?![\w]|\.\d)")
MARK = re.compile(r"<!-- printed(?::([^>]*))? -->\n+")


def numbers(text: str) -> list[str]:
    return NUMBER.findall(text.replace("−", "-"))


def rounds_to(figure: str, value: float) -> bool:
    digits, _, exponent = figure.partition("e")
    return abs(value - float(figure)) <= 0.5001 * 10.0 ** (int(exponent or 0) - len(digits.partition(".")[2]))


def claims(text: str) -> list[str]:
    """The figures that some text after a block says were printed."""
    found = []
    for mark in MARK.finditer(text):
        rest = text[mark.end() :]
        if mark[1]:
            if absent := set(numbers(mark[1])) - set(numbers(MARK.sub("", text))):
                sys.exit(f"error: the text after a block no longer has {sorted(absent)}. Update its comment.")
            found += numbers(mark[1])
        elif rest.startswith("```"):
            found += numbers(rest.split("```")[1])
        else:
            # Neither the header of a table nor the labels of its rows are figures.
            part = re.sub(r"\A\|.*\n\|-.*\n|^\|[^|]*", "", rest.split("\n\n")[0], flags=re.MULTILINE)
            found += numbers(re.sub(r" / [^|]*", " ", part))
    return found


def faults_of(page: Path, folder: Path) -> list[str]:
    text, faults = page.read_text(), []
    if re.search(r"^```text\n(hjmkit|pip|cargo) ", text, re.MULTILINE):
        faults.append(f"{page}: a block of commands is marked as text, so it would not run. Mark it as sh.")
    parts = BLOCK.split(text)
    for language, code, after in zip(parts[1::3], parts[2::3], parts[3::3], strict=True):
        script, start = folder / f"block.{language}", time.perf_counter()
        script.write_text(code)
        environment = os.environ | {"MPLBACKEND": "agg", "RETICULATE_PYTHON": sys.executable}
        done = subprocess.run(
            [*RUNNERS[language], script], cwd=folder, env=environment, capture_output=True, text=True, check=False
        )
        name, printed = (
            f"{page}: {code.splitlines()[0][:90]}",
            [float(own) for own in numbers(done.stdout + done.stderr)],
        )
        print(f"{time.perf_counter() - start:4.0f} s  {name}", flush=True)
        if done.returncode:
            faults.append(f"{name}\nfailed: {done.stderr[-2000:]}")
        elif wrong := [own for own in claims(after) if not any(rounds_to(own, value) for value in printed)]:
            faults.append(f"{name}\ndid not print {', '.join(wrong)}. It printed:\n{done.stdout[-3000:]}")
    return faults


def main() -> None:
    faults = []
    for page in sys.argv[1:]:
        with tempfile.TemporaryDirectory() as folder:
            stage(Path(folder))
            faults += faults_of(Path(page), Path(folder))
    if faults:
        sys.exit("\n\n".join(f"error: {own}" for own in faults))


if __name__ == "__main__":
    main()
