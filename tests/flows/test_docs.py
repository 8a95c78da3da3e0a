"""The docs' examples, as they are written there."""

import re
import shlex
import tomllib

import pytest

from proxyflow.cli._arguments import parser
from proxylib.study import StudyFile


def blocks(page, language):
    return re.findall(f"(?s)```{language}\n(.*?)```", page.read_text(encoding="utf-8"))


@pytest.fixture
def pages(root):
    return [root / "README.md", *sorted((root / "docs").glob("*.md"))]


def commands(page):
    lines = "".join(blocks(page, "sh")).splitlines()
    return [shlex.split(line, comments=True)[1:] for line in lines if line.startswith("proxyflow ")]


@pytest.mark.with_tasks
def test_the_readme(flow, here, root):
    readme = root / "README.md"
    for name, language in (("study.toml", "toml"), ("model.py", "python")):
        (here / name).write_text(blocks(readme, language)[0])
    found = {c[0]: flow(*c).json for c in commands(readme) if c[0] in ("run", "roll-forward")}
    assert found["run"]["exact"]["scr"] == pytest.approx(2.5758 * 3325**0.5, rel=0.01)
    assert found["roll-forward"]["own_funds"] == pytest.approx(270)


@pytest.mark.slow
def test_the_projections_put(flow, proxyflow, here, root):
    page = root / "docs/projection.md"
    for name, language in (
        ("study.toml", "toml"),
        ("product.py", "python"),
        ("stresses.csv", "csv"),
    ):
        (here / name).write_text(blocks(page, language)[0])
    assert all(year["passed"] for year in flow(*commands(page)[1]).json["years"])
    assert proxyflow(*commands(page)[2], "--json").json["stresses"][1]["percentile"] > 0.95


def test_the_python_page(here, root):
    made = {}
    exec(blocks(root / "docs/python.md", "python")[0], made)
    x, y = made["stresses"].to_numpy().T
    assert made["model"].predict(made["stresses"]) == pytest.approx(3 + 2 * x - y**2)


def test_every_command_line_is_one_that_parses(pages):
    every = [command for page in pages for command in commands(page)]
    assert len(every) > 15
    for command in every:
        parser().parse_args(command)


def test_every_key_in_a_fragment_is_one_that_a_study_has(pages):
    for text in [text for page in pages for text in blocks(page, "toml")]:
        text = re.sub(r"distribution = .*file.*", "", text)  # it is read before the schema sees it
        try:
            # The loader puts a matrix in the place of its file.
            StudyFile.model_validate(
                tomllib.loads(re.sub(r"(?<=correlation = )\{ file.*?\}", "[[1]]", text))
            )
        except ValueError as error:
            assert {problem["type"] for problem in error.errors()} <= {"missing", "value_error"}, (
                text
            )


def test_every_link_leads_somewhere_and_every_command_is_listed(pages, root):
    for page in pages:
        for file, anchor in re.findall(r"]\(([^)#:]*)(?:#([^)]*))?\)", page.read_text()):
            target = page.parent / file if file else page
            assert target.exists(), (page.name, file)
            if anchor:
                titles = re.findall("(?m)^#+ (.*)", target.read_text())
                assert anchor in [
                    re.sub(r"[^\w -]", "", t).lower().replace(" ", "-") for t in titles
                ], (page.name, anchor)
    listed = (root / "docs/commands.md").read_text()
    assert not [
        name for name in parser()._subparsers._group_actions[0].choices if f"`{name}" not in listed
    ]
