"""Write the students' and the instructors' copies of the lessons: `python docs/course/copies.py FOLDER`.

The notebooks beside this file are the one source of both. A cell's tag says which copy it belongs to, and a cell
without a tag belongs to both.
"""

import argparse
from pathlib import Path

import nbformat
from nbformat import NotebookNode

LESSONS = sorted(Path(__file__).parent.glob("*.ipynb"))
TAGS_KEPT = {"students": {"your-turn"}, "instructors": {"answer", "note"}}
TAGS = {"your-turn", "answer", "note", "check"}  # only the tests run a `check`


def copy_of(lesson: Path, kept: set[str]) -> NotebookNode:
    """A lesson without outputs, and with only those cells that have no tag or one of the `kept` tags."""
    notebook = nbformat.read(lesson, as_version=4)
    cells = []
    for number, cell in enumerate(notebook.cells, start=1):
        tags = set(cell.metadata.get("tags", []))
        if unknown := tags - TAGS:
            raise ValueError(
                f"Cell {number} of {lesson} has the tag {min(unknown)!r}. Use one of {', '.join(sorted(TAGS))}."
            )
        if cell.cell_type == "code":
            cell.outputs, cell.execution_count = [], None
        if tags <= kept:
            cells.append(cell)
    notebook.cells = cells
    return notebook


def copies(readers: str) -> dict[str, str]:
    """The name and the text of each lesson's file, for "students" or "instructors"."""
    return {lesson.name: nbformat.writes(copy_of(lesson, TAGS_KEPT[readers])) for lesson in LESSONS}


def main() -> None:
    parser = argparse.ArgumentParser(description="Write the students' and the instructors' copies.")
    parser.add_argument("folder", type=Path, help="where to make the folders `students` and `instructors`")
    folder = parser.parse_args().folder
    try:
        made = {folder / readers: copies(readers) for readers in TAGS_KEPT}
        for target in made:
            if target.exists():
                parser.error(
                    f"{target} exists, and may hold someone's work. Move it, or name another folder."
                )
        for target, files in made.items():
            target.mkdir(parents=True)
            for name, text in files.items():
                (target / name).write_text(text, encoding="utf-8")
            print(f"Wrote {len(files)} lessons to {target}")
    except (OSError, ValueError) as error:
        parser.error(str(error))


if __name__ == "__main__":
    main()
