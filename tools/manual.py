"""The hooks by which MkDocs makes one site of the README, the docs, the command's help and the Python package."""

import inspect
import re
import subprocess
import sys
import textwrap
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


def entry(name: str, item: Any, level: int) -> str:
    """A function, or a class with its methods. A docstring's parameters become a list of definitions."""
    text, signature, keywords = inspect.getdoc(item) or "", "", list[str]()
    text = re.sub(r"^(\w+)\n-+\n", r"**\1**\n", text, flags=re.MULTILINE)
    text = re.sub(r"^(\w[\w, *]*)\n    ", r"\n`\1`\n:   ", text, flags=re.MULTILINE)
    text = re.sub(
        r"(?:^>>> .*\n?(?:.+\n?)*)", lambda own: f"```text\n{own[0].rstrip()}\n```\n", text, flags=re.MULTILINE
    )
    if inspect.isfunction(item):
        given = [own for own in inspect.signature(item).parameters.values() if own.name != "self"]
        signature = f"```text\n{textwrap.fill(name + str(inspect.Signature([own.replace(annotation=own.empty) for own in given])), 90)}\n```\n\n"
        keywords = sorted(
            own for group in typing.get_args(item.__annotations__.get("keywords")) for own in group.__annotations__
        )
    further = f"Its further keywords are {', '.join(f'`{own}`' for own in keywords)}.\n" if keywords else ""
    is_ours = inspect.isclass(item) and not issubclass(item, BaseException)
    members = [(own, getattr(item, own)) for own in dir(item) if is_ours and not own.startswith("_")]
    methods = "".join(entry(f"{name}.{own}", member, level + 1) for own, member in members)
    return f"\n{'#' * level} `{name}`\n\n{signature}{text}\n\n{further}{methods}"


def python_page() -> str:
    page = "# The Python package\n\nA keyword that is not described here has the meaning of [its flag](commands.md).\n"
    names = sorted(hjmkit.__all__, key=lambda own: (own[0].isupper(), own))
    return page + "".join(entry(name, getattr(hjmkit, name), 2) for name in names)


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
