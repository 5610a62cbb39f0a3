"""The lessons run and agree with their text, and the students' copies hold no answers.

Each lesson runs once here, with its answers. The manual's build runs the cells that students get.
"""

import re
import shutil
import subprocess
import sys
from pathlib import Path
from zipfile import ZipFile

import pytest

nbformat = pytest.importorskip("nbformat", reason="needs the extra `docs`")

pytestmark = pytest.mark.pages

DOCS = Path(__file__).parents[1] / "docs"
LESSONS = sorted((DOCS / "course").glob("*.ipynb"))
each_lesson = pytest.mark.parametrize("lesson", LESSONS, ids=lambda path: path.stem)


def read(path):
    return nbformat.read(path, as_version=4)


def tag(cell):
    (only,) = cell.metadata.get("tags") or [None]
    return only


def sources(notebook, *tags):
    return [cell.source for cell in notebook.cells if tag(cell) in tags]


def write_copies(folder, course=DOCS / "course"):
    return subprocess.run([sys.executable, course / "copies.py", folder], capture_output=True, text=True)


@pytest.fixture(scope="module")
def copies(tmp_path_factory):
    folder = tmp_path_factory.mktemp("lessons")
    written = write_copies(folder)
    assert written.returncode == 0, written.stderr
    return folder


@each_lesson
def test_a_lesson_runs_without_warnings_and_passes_its_checks(lesson, tmp_path, monkeypatch, request):
    nbclient = pytest.importorskip("nbclient", reason="needs the extra `docs`")
    notebook = read(lesson)
    code = [cell for cell in notebook.cells if cell.cell_type == "code"]
    assert not any(cell.outputs or cell.execution_count for cell in code), "Store it without outputs."

    if "ntl_lakes" in notebook.metadata:
        monkeypatch.setenv("LAKEPROC_DATA", str(request.getfixturevalue("data")))
    else:  # the first lessons need no data, and never make a class wait for the compiler
        monkeypatch.delenv("LAKEPROC_DATA", raising=False)
        monkeypatch.setenv("LAKEPROC_CACHE", str(tmp_path / "cache"))
        last = "from lakeproc.engine.codegen import compiler\nassert not compiler._compiled"
        notebook.cells.append(nbformat.v4.new_code_cell(last))
    monkeypatch.delenv("MPLBACKEND", raising=False)
    nbclient.execute(notebook, cwd=tmp_path, timeout=300)

    for cell in code:
        assert not [output.text for output in cell.outputs if output.get("name") == "stderr"]
        if re.search(r"\bplt\.|\.plot\.", cell.source):
            assert any("image/png" in output.get("data", {}) for output in cell.outputs), cell.source
        if "except " in cell.source:
            assert cell.outputs, "The error that the lesson explains was not raised."


@each_lesson
def test_a_lesson_has_aims_a_length_and_an_answer_to_each_exercise(lesson):
    notebook = read(lesson)
    opening = notebook.cells[0].source
    assert "**Aims.**" in opening
    minutes = re.search(r"\*\*Length:\*\* about (\d+) minutes", opening)[1]
    plan = (DOCS / "course" / "teaching.md").read_text(encoding="utf-8")
    assert re.search(rf"^\| {lesson.name[0]}\. [^|]+ \| {minutes} \|", plan, re.MULTILINE)

    exercises = "".join(sources(notebook, None)).count("**Exercise ")
    assert exercises == "".join(sources(notebook, "answer")).count("**Answer.**") >= 3
    assert sources(notebook, "note")
    assert sources(notebook, "check")


@each_lesson
def test_only_the_instructors_copy_has_answers_and_notes(lesson, copies):
    source = read(lesson)
    students, instructors = (read(copies / readers / lesson.name) for readers in ("students", "instructors"))
    nbformat.validate(students)
    assert [cell.source for cell in students.cells] == sources(source, None, "your-turn")
    assert [cell.source for cell in instructors.cells] == sources(source, None, "answer", "note")

    # An answer that lacks its tag would show here. With no code after the exercises, none can need an answer either.
    for cell in students.cells:
        assert not re.search(r"\*\*Answer|For the instructor|\bassert", cell.source)
    first = next(number for number, cell in enumerate(students.cells) if "## Exercises" in cell.source)
    assert {cell.source for cell in students.cells[first:] if cell.cell_type == "code"} == {"# Your turn"}


def test_the_copies_never_replace_someones_work(tmp_path):
    notes = tmp_path / "instructors" / LESSONS[0].name
    notes.parent.mkdir()
    notes.write_text("my notes")
    refused = write_copies(tmp_path)
    assert refused.returncode
    assert "name another folder" in refused.stderr
    assert notes.read_text() == "my notes"
    assert not (tmp_path / "students").exists()


def test_a_misspelt_tag_is_refused(tmp_path):
    shutil.copy(DOCS / "course" / "copies.py", tmp_path)
    cell = nbformat.v4.new_code_cell("42", metadata={"tags": ["anwser"]})
    nbformat.write(nbformat.v4.new_notebook(cells=[cell]), tmp_path / "8-mine.ipynb")
    refused = write_copies(tmp_path / "out", course=tmp_path)
    assert re.search(r"Cell 1 of .*8-mine.ipynb has the tag 'anwser'", refused.stderr)
    assert not (tmp_path / "out").exists()


def test_without_the_data_the_manual_shows_a_note_and_still_offers_the_copies(copies, tmp_path, monkeypatch):
    pytest.importorskip("myst_nb", reason="needs the extra `docs`")
    monkeypatch.delenv("LAKEPROC_DATA", raising=False)
    for name in ("HOME", "XDG_CACHE_HOME"):  # hide any fetched data
        monkeypatch.setenv(name, str(tmp_path))
    options = {
        "root_doc": "course/teaching",
        "include_patterns": "course,course/teaching.md,course/6-*,course/7-*",
        "suppress_warnings": "myst.xref_missing,toc.not_included",  # the other pages are not built
    }
    site = tmp_path / "manual"
    command = [sys.executable, "-m", "sphinx", "-W", "-q", DOCS, site]
    command += [f"-D{name}={value}" for name, value in options.items()]
    build = subprocess.run(command, capture_output=True, text=True)
    assert build.returncode == 0, build.stderr

    for lesson in LESSONS[5:]:
        page = (site / "course" / f"{lesson.stem}.html").read_text(encoding="utf-8")
        assert "shown without its outputs" in page
        assert "Exercise 3." in page
        assert not re.search(r"Answer\.|For the instructor|cell_output|_sources/", page)

    teaching = (site / "course" / "teaching.html").read_text(encoding="utf-8")
    for readers in ("students", "instructors"):
        address = re.search(rf'href="([^"]+{readers}\.zip)"', teaching)[1]
        with ZipFile(site / "course" / address) as archive:
            for lesson in LESSONS:
                expected = (copies / readers / lesson.name).read_text(encoding="utf-8")
                assert archive.read(lesson.name).decode() == expected
