"""Runs the sh, python, r, matlab and julia blocks of Markdown pages, and checks the figures beside them.

Usage, with the wheel installed and HJMKIT_DATA set: python tools/run_docs.py PAGE...

Each page runs in a scratch folder with the files that the docs name. After a block, the comment `<!-- printed -->` says that
it printed every line of the next block, or every number of the next table but for those after a slash, which are a paper's.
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
SHELL = """set -euo pipefail
cargo() { :; }; pip() { :; }; mkdocs() { :; }
python() { case $1 in benches/* | tools/wheel.py) ;; *) command python "$@" ;; esac; }
. "$0"
"""
SHOWN = ("text", "toml", "math")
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


def is_in(output: str, figure: str) -> bool:
    return any(rounds_to(figure, float(own)) for own in numbers(output))


def unprinted(text: str, output: str) -> list[str]:
    """What the text after a block says was printed, and was not."""
    missing, lines = [], [" ".join(own.split()) for own in output.splitlines()]
    for mark in MARK.finditer(text):
        rest = text[mark.end() :]
        if mark[1]:
            figures = numbers(mark[1])
            missing += [f"{own}, which the text lacks" for own in figures if own not in numbers(MARK.sub("", text))]
            missing += [own for own in figures if not is_in(output, own)]
        elif rest.startswith("```text"):
            figures = [" ".join(own.split()) for own in rest.split("```")[1].splitlines()[1:]]
            missing += [own for own in figures if not any(own in line for line in lines)]
        else:
            # Neither the header of a table nor the labels of its rows are figures.
            rows = [own.split("|", 2)[-1] for own in rest.split("\n\n")[0].splitlines()[2:]]
            figures = numbers(re.sub(r" / [^|]*", " ", "".join(rows)))
            missing += [own for own in figures if not is_in(output, own)]
        missing += [] if figures else ["any figure of a mark"]
    return missing


def faults_of_marking(text: str) -> list[str]:
    fences = re.findall(r"^```(\w*)\n(.*?)^```$", text, re.MULTILINE | re.DOTALL)
    faults = [f"a block is marked as {own!r}, which does not run" for own, _ in fences if own not in (*RUNNERS, *SHOWN)]
    if any(own == "text" and re.search(r"^(hjmkit|pip|cargo) ", code, re.MULTILINE) for own, code in fences):
        faults.append("a block of commands is marked as text, so it would not run")
    if text.count("<!--") != len(MARK.findall(text)) or MARK.search(BLOCK.split(text)[0]):
        faults.append("a comment is no mark of figures, or comes before the first block")
    return faults


def faults_of(page: Path, folder: Path) -> list[str]:
    text = page.read_text()
    parts, faults = BLOCK.split(text), [f"{page}: {own}." for own in faults_of_marking(text)]
    for language, code, after in zip(parts[1::3], parts[2::3], parts[3::3], strict=True):
        script, start = folder / f"block.{language}", time.perf_counter()
        script.write_text(code)
        environment = os.environ | {"MPLBACKEND": "agg", "RETICULATE_PYTHON": sys.executable}
        command, name = [*RUNNERS[language], str(script)], f"{page}: {code.splitlines()[0][:90]}"
        done = subprocess.run(
            command, cwd=folder, env=environment, capture_output=True, text=True, check=False, timeout=1500
        )
        print(f"{time.perf_counter() - start:4.0f} s  {name}", flush=True)
        if done.returncode:
            faults.append(f"{name}\nfailed: {done.stderr[-2000:]}")
        elif wrong := unprinted(after, done.stdout + done.stderr):
            faults.append(f"{name}\ndid not print {'; '.join(wrong)}. It printed:\n{done.stdout[-3000:]}")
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
