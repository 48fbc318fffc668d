import re
import shutil

from benchmarks import validate
from support import ROOT

PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted((ROOT / "docs").glob("*.md"))]


def test_the_api_example_runs(phantom_files, case_copy, tmp_path, monkeypatch, capsys):
    (example,) = re.findall(
        r"```python\n(.*?)```", (ROOT / "docs/command-line.md").read_text(encoding="utf-8"), re.DOTALL
    )
    for path in phantom_files[0].parent.iterdir():
        (tmp_path / path.name).symlink_to(path)
    shutil.move(case_copy.folder, tmp_path / "case")
    monkeypatch.chdir(tmp_path)
    exec(example.replace(".nii.gz", ".nii"), {})
    *segments, sigma = capsys.readouterr().out.splitlines()
    assert [line.split()[1] for line in segments] == ["True"] * 5
    assert 0.2 < float(sigma) < 0.6


def test_every_link_between_pages_leads_somewhere():
    links = [
        (page, link) for page in PAGES for link in re.findall(r"\]\((?!http)([^)#]+)", page.read_text(encoding="utf-8"))
    ]
    assert len(links) > 10
    assert [(page.name, link) for page, link in links if not (page.parent / link).exists()] == []


def test_validate_rewrites_only_the_tables_that_it_can_measure(tmp_path, monkeypatch):
    monkeypatch.setattr(validate, "commit", lambda: "abc1234")
    page, kept = tmp_path / "page.md", "<!-- measured by: slabs $NO_SUCH_FOLDER -->\nold\n<!-- end -->\n"
    page.write_text(f"Method.\n<!-- measured by: speed 3 -->\nold\n<!-- end -->\n{kept}")
    validate.refresh(page, measure=lambda *words: f"| {' '.join(words)} |\n")
    table = "| speed 3 |\n\n*`speed 3`, at commit abc1234.*"
    assert page.read_text() == f"Method.\n<!-- measured by: speed 3 -->\n{table}\n<!-- end -->\n{kept}"


def test_validate_times_nothing_before_all_else_is_done_and_keeps_every_table(tmp_path, monkeypatch):
    monkeypatch.setattr(validate, "commit", lambda: "abc1234")
    monkeypatch.setenv("CASES", "cases")
    page, done = tmp_path / "page.md", []
    names = ["speed", "lesions $CASES", "sigma $CASES", *(f"other{index}" for index in range(20))]
    page.write_text("".join(f"<!-- measured by: {name} -->\nold\n<!-- end -->\n" for name in names))
    validate.refresh(page, measure=lambda name, *_: done.append(name) or "new")
    assert done[-1] == "speed" and done.index("lesions") < done.index("sigma")
    assert page.read_text().count("new") == len(names)
