"""The hooks by which MkDocs makes one site of the README, the docs, the command's help and the Python package."""

import re
import subprocess
import sys
import typing
from pathlib import Path
from typing import Any

import hjmkit
from latex2mathml.converter import convert
from mkdocs.structure.files import File, Files

ROOT = Path(__file__).parents[1]
# A link from a page of the docs to a file of the project.
OUTWARD = re.compile(r"\]\(\.\./([^)#]+)")


def help_of(*words: str) -> str:
    return subprocess.check_output([sys.executable, "-m", "hjmkit", *words, "--help"], text=True)


def commands_page() -> str:
    names = [own for own in re.findall(r"^  ([a-z][a-z-]+)  ", help_of(), re.MULTILINE) if own != "help"]
    sections = "".join(f"\n## {name}\n\n```text\n{help_of(name)}```\n" for name in names)
    return f"# Every command\n\nThis is the help of each. [The command](command.md) says what they share.\n{sections}"


def python_page() -> str:
    page = "# The Python package\n\nA keyword that is not described here has the meaning of [its flag](commands.md).\n"
    for name in sorted(hjmkit.__all__, key=lambda own: (own[0].isupper(), own)):
        page += f"\n::: hjmkit.{name}\n"
        groups = typing.get_args(getattr(getattr(hjmkit, name), "__annotations__", {}).get("keywords"))
        if keywords := sorted(own for group in groups for own in group.__annotations__):
            page += f"\nIts further keywords are {', '.join(f'`{own}`' for own in keywords)}.\n"
    return page


def copy_of(path: str) -> str:
    """Where the site has a file of the project. A browser shows it as text."""
    return f"files/{path}" + ("" if path.endswith((".csv", ".ipynb", ".json")) else ".txt")


def on_files(files: Files, config: Any) -> Files:
    # The links of the README become those of a page in the docs.
    readme = re.sub(r"\]\((?!#|\w+:)", "](../", (ROOT / "README.md").read_text()).replace("](../docs/", "](")
    for name, text in (("index.md", readme), ("commands.md", commands_page()), ("python.md", python_page())):
        files.append(File.generated(config, name, content=text))
    linked = {path for page in files.documentation_pages() for path in OUTWARD.findall(page.content_string)}
    for path in sorted(linked):
        if (ROOT / path).is_file():
            files.append(File.generated(config, copy_of(path), abs_src_path=str(ROOT / path)))
    return files


def on_page_markdown(markdown: str, **_: Any) -> str:
    def formulas(block: re.Match[str]) -> str:
        return f"<div>{convert(' '.join(block[1].split()), display='block')}</div>"

    markdown = re.sub(r"^```math\n(.*?)^```$", formulas, markdown, flags=re.MULTILINE | re.DOTALL)
    return OUTWARD.sub(lambda link: f"]({copy_of(link[1])}", markdown)
