"""The docs' opening commands print what the pages show, and their links lead somewhere."""

import re
import shlex
import shutil
from pathlib import Path

import pytest
from commands import run

ROOT = Path(__file__).parents[1]
FEATURES = """ac algorithms configuration exports futures input networks operation options own-algorithm
security storage study sweeps thesis"""


@pytest.mark.parametrize("name", FEATURES.split())
def test_a_feature_page_opens_with_a_command_and_what_it_prints(workdir, name):
    shutil.copytree(ROOT / "examples", workdir / "examples")
    page = (ROOT / f"docs/{name}.md").read_text(encoding="utf-8").replace("\\\n", " ")
    command, shown = re.match(
        r"[^`]*(?:`[^`]+`[^`]*)*```sh\n([^`]*)\n```\n\n```text\n([^`]+)```", page
    ).groups()
    for each in command.splitlines():
        done = run(workdir, *shlex.split(each)[1:], *["figures=false"] * ("tep_runner." not in each))
    printed = [" ".join(line.split()) for line in done.stdout.splitlines()]
    assert done.returncode == (name == "study"), done.stderr  # that page opens with a network that fails
    for line in (" ".join(each.split()) for each in shown.splitlines()):
        start = line.removesuffix("...").strip()
        assert line in printed or (start != line and any(each.startswith(start) for each in printed)), (
            done.stdout
        )


@pytest.mark.parametrize(
    "page", [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))], ids=lambda page: page.name
)
def test_links_lead_to_files_and_headings(page):
    for file, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text(encoding="utf-8")):
        target = page.parent / file if file else page
        assert target.exists()
        if anchor:
            headings = re.findall("^#+ (.*)", target.read_text(encoding="utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", each.lower()).replace(" ", "-") for each in headings]
