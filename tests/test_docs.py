"""The manual's links lead somewhere and its examples run. docs/internals/architecture.md has the rules."""

import asyncio
import inspect
import re
import shlex
import shutil
from pathlib import Path

import pytest
import typer

from pdsched_async.cli.app import app_with
from tests.support.in_process import pdsched

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
BLOCK = re.compile(
    r"^(?:<!-- file: (?P<file>\S+) -->\n)?```(?P<language>\w*)\n(?P<text>.*?)^```$", re.M | re.S
)

each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))


def blocks(page):
    return list(BLOCK.finditer(page.read_text(encoding="utf-8")))


def prose(page):
    return BLOCK.sub("", page.read_text(encoding="utf-8"))


def links(page):
    for link in re.findall(r"\]\(([^)\s]+)\)", prose(page)):
        if "://" not in link:
            path, _, anchor = link.partition("#")
            yield (page.parent / path).resolve() if path else page, anchor


def anchors(page):
    headings = re.findall(r"^#+ (.*)", prose(page), re.M)
    return {re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings}


@each_page
def test_links_lead_somewhere(page):
    for target, anchor in links(page):
        assert target.exists()
        assert not anchor or anchor in anchors(target), f"{target.name} has no heading #{anchor}"


def test_the_readme_lists_every_page():
    assert set(PAGES[1:]) <= {target for target, _ in links(PAGES[0])}


@each_page
def test_commands_and_flags_exist(page):
    script = "\n".join(block["text"] for block in blocks(page) if block["language"] == "sh")
    for line in re.findall(r"(?:^|\| )pdsched ([^|#&>\n]*)", script.replace("\\\n", ""), re.M):
        command, words = typer.main.get_command(app_with()), shlex.split(line)
        while hasattr(command, "commands") and not words[0].startswith("-"):
            command = command.commands[words.pop(0)]
        known = {flag for parameter in command.params for flag in parameter.opts} | {"--help"}
        assert {word for word in words if word.startswith("--")} <= known, line


def run_commands(transcript):
    for entry in re.split(r"^\$ ", transcript, flags=re.M)[1:]:
        command, *shown = entry.splitlines()
        program, *arguments = shlex.split(command, comments=True)
        assert program == "pdsched"
        status, out, err = pdsched(*arguments)
        assert bool(status) == any(line.startswith("error:") for line in shown), f"{command}\n{err}"
        printed = iter(" ".join(line.split()) for line in (out + err).splitlines())
        for line in shown:
            if line.strip() not in ("", "..."):
                pattern = ".*".join(re.escape(" ".join(part.split())) for part in line.split("..."))
                assert any(re.fullmatch(pattern, found) for found in printed), f"{line}\nnot in\n{out}{err}"


def run_python(source, page):
    names = {"__name__": "example"}
    exec(compile(source, page, "exec"), names)
    for name, test in list(names.items()):
        if name.startswith("test_"):
            asyncio.run(test()) if inspect.iscoroutinefunction(test) else test()


@each_page
def test_examples_do_what_the_page_says(page, tmp_path, monkeypatch):
    for folder in "scenarios", "docs/examples":
        if (ROOT / folder).exists():
            shutil.copytree(ROOT / folder, tmp_path / folder)
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("COLUMNS", "100")  # a summary fits itself to the terminal
    monkeypatch.setenv("LINES", "40")
    for block in blocks(page):
        if block["file"] and (ROOT / block["file"]).exists():
            assert block["text"] == (ROOT / block["file"]).read_text(encoding="utf-8")
        elif block["file"]:
            Path(block["file"]).write_text(block["text"], encoding="utf-8")
        elif block["language"] == "console":
            run_commands(block["text"])
        elif block["language"] == "python":
            run_python(block["text"], page)
