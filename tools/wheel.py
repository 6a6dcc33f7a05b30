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
LICENCE_FILE = re.compile("licen[cs]e|copying|copyright|notice|unlicense", re.IGNORECASE)
OLDEST_GLIBC = (2, 17)
OPENING = """The compiled part of hjmkit holds the Rust crates below, Rust's standard library with the crates of its
backtraces (each MIT OR Apache-2.0), Zig's compiler runtime (MIT), and LLVM's libunwind (Apache-2.0 WITH LLVM-exception).
Where a crate offers a choice of licences, hjmkit takes one of those that its own metadata name.
The crate faer has a singular value decomposition under the Mozilla Public License. That code is not linked in: hjmkit
uses only faer's storage of matrices. Its notice stands below for completeness.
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
    """Those of any bundled code too. A crate that lacks the text of its MIT licence gets the standard one."""
    files = sorted(Path(crate["manifest_path"]).parent.rglob("*"))
    named = [own for own in files if own.is_file() and own.suffix != ".rs" and LICENCE_FILE.match(own.name)]
    # A link that was packed as a file holds only a path.
    texts = [text for own in named if len(text := own.read_text(errors="replace").strip()) > 40]
    if crate["name"] != "faer" and any("Mozilla Public License" in own for own in texts):
        sys.exit(f"error: {crate['name']} has code under the MPL. Find out whether it is linked in, and say so here.")
    if crate["license"] != "MIT" and texts or any("Permission is hereby granted" in own for own in texts):
        return texts
    if "MIT" not in crate["license"]:
        sys.exit(f"error: {crate['name']} has no file with its licence, {crate['license']}. Add that text here.")
    terms = Path("LICENSE-MIT").read_text()
    holders = ", ".join(crate["authors"]) or f"the authors of {crate['name']}"
    opening = f"This crate ships no text of its own licence. It declares MIT, and is by {holders}."
    return [*texts, f"{opening}\n\n{terms[terms.index('Permission') :].strip()}"]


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
        library = files.read("hjmkit/_core.abi3.so")
        if re.search(rb"4faer6linalg3svd|faer-[\d.]+/src/linalg/svd", library):
            sys.exit("error: faer's decomposition under the MPL is linked in. Declare MPL-2.0, and mend the notice.")
        if files.read("hjmkit/sample/us_mcculloch_kwon.csv")[:200] in library:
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
