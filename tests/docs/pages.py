"""The manual's pages, and the blocks of code in them."""

import re
from dataclasses import dataclass
from pathlib import Path

PROJECT = Path(__file__).resolve().parents[2]
PAGES = [PROJECT / "README.md", *sorted((PROJECT / "docs").rglob("*.md"))]


@dataclass(frozen=True)
class Block:
    """Words after the language, such as `file=bridge.toml`, say how a test is to use the block."""

    language: str
    marks: dict[str, str]
    text: str


def blocks_of(page):
    return [
        Block(language, dict(mark.partition("=")[::2] for mark in marks.split()), text)
        for language, marks, text in re.findall(r"(?ms)^```(\w+)([^\n]*)\n(.*?)^```$", page.read_text())
    ]


def name_of(page):
    return str(page.relative_to(PROJECT))
