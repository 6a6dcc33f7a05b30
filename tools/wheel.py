"""Builds the portable wheel in dist, with the licences of all that is linked in, and checks it.

Run it on Linux from the project's root, after: pip install -r tools/requirements.txt
"""

import json
import re
import shutil
import subprocess
import sys
import tomllib
import zipfile
from collections import defaultdict
from pathlib import Path
from typing import Any

import ziglang

NOTICES = Path("LICENSE-THIRD-PARTY")
OLDEST_GLIBC = (2, 17)
OPENING = """The compiled part of hjmkit holds the Rust crates below, Rust's standard library with the crates of its
backtraces (each MIT OR Apache-2.0), Zig's compiler runtime (MIT), and LLVM's libunwind (Apache-2.0 WITH LLVM-exception).
Where a crate offers a choice of licences, hjmkit takes one of those that its own metadata name.
"""


def output(*command: str) -> str:
    return subprocess.run(command, check=True, stdout=subprocess.PIPE, text=True).stdout


def linked_crates() -> list[dict[str, Any]]:
    tree = output("cargo", "tree", "--locked", "-p", "hjmkit-python", "-e", "normal,no-proc-macro", "--prefix", "none")
    linked = {tuple(line.split()[:2]) for line in tree.splitlines()}
    packages = json.loads(output("cargo", "metadata", "--locked", "--format-version", "1"))["packages"]
    return [own for own in packages if own["source"] and (own["name"], f"v{own['version']}") in linked]


def check_declared(crate: dict[str, Any], declared: set[str]) -> None:
    """Each part of a crate's licence must offer one that the wheel's metadata name."""
    for part in (crate["license"] or "").split(" AND "):
        if not declared & set(re.split(r" OR |\s*/\s*", part.strip("()"))):
            sys.exit(f"error: {crate['name']} is under {crate['license']}. Add that to `license` in pyproject.toml.")


def licence_texts(crate: dict[str, Any]) -> list[str]:
    """Those of any bundled C code too. A crate without such a file gets the standard text of the MIT licence."""
    files = sorted(Path(crate["manifest_path"]).parent.rglob("*"))
    found = [
        own
        for own in files
        if own.is_file() and re.match("licen[cs]e|copying|copyright|notice|unlicense", own.name, re.IGNORECASE)
    ]
    if found:
        return [own.read_text(errors="replace").strip() for own in found if own.suffix != ".rs"]
    if "MIT" not in crate["license"]:
        sys.exit(f"error: {crate['name']} has no file with its licence, {crate['license']}. Add that text here.")
    terms = Path("LICENSE-MIT").read_text()
    holders = ", ".join(crate["authors"]) or f"the authors of {crate['name']}"
    return [
        f"This crate ships no text of its licence. It declares MIT, and is by {holders}.\n\n{terms[terms.index('Permission') :].strip()}"
    ]


def notices() -> str:
    declared = set(re.findall(r"[\w.-]+", tomllib.loads(Path("pyproject.toml").read_text())["project"]["license"]))
    crates, users = linked_crates(), defaultdict(list)
    for crate in crates:
        check_declared(crate, declared)
        for text in dict.fromkeys(licence_texts(crate)):
            users[text].append(crate["name"])
    for name, file in (("Zig's compiler runtime", "LICENSE"), ("libunwind", "lib/libunwind/LICENSE.TXT")):
        users[(Path(ziglang.__file__).parent / file).read_text().strip()].append(name)
    listed = "".join(f"{own['name']} {own['version']}: {own['license']}\n" for own in crates)
    texts = "".join(f"\n{'=' * 80}\nFor {', '.join(names)}:\n\n{text}\n" for text, names in users.items())
    return f"{OPENING}\n{listed}{texts}"


def check(wheel: Path) -> None:
    shown = " ".join(output(sys.executable, "-m", "auditwheel", "show", str(wheel)).split())
    tag = re.search(r'consistent with the following platform tag: "manylinux_(\d+)_(\d+)_', shown)
    if not tag or (int(tag[1]), int(tag[2])) > OLDEST_GLIBC:
        sys.exit(f"error: the wheel needs more than glibc 2.17. auditwheel says: {shown}")
    with zipfile.ZipFile(wheel) as files:
        for name in (NOTICES.name, "sample/NOTICE", "sample/COPYING"):
            if not any(own.endswith(name) for own in files.namelist()):
                sys.exit(f"error: the wheel lacks {name}. Check pyproject.toml.")
        if files.read("hjmkit/sample/us_mcculloch_kwon.csv")[:200] in files.read("hjmkit/_core.abi3.so"):
            sys.exit("error: the sample data are compiled in. They must stay a separate file.")


def main() -> None:
    shutil.rmtree("dist", ignore_errors=True)
    NOTICES.write_text(notices())
    try:
        build = ["maturin", "build", "--quiet", "--zig", "--compatibility", "manylinux2014", "--out", "dist"]
        # Zig would strip the symbols, by which .ci/run checks that vector instructions are inlined.
        subprocess.run([*build, "--", "-C", "strip=none"], check=True)
    finally:
        NOTICES.unlink()
    (wheel,) = Path("dist").glob("*.whl")
    check(wheel)
    print(wheel)


if __name__ == "__main__":
    main()
