"""The course's notebooks execute."""

from pathlib import Path

import pytest

pytestmark = pytest.mark.pages

NOTEBOOKS = sorted((Path(__file__).parents[1] / "docs" / "course").glob("*.ipynb"))


@pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)
def test_a_notebook_runs_without_data_warnings_or_the_compiler(path, tmp_path, monkeypatch):
    nbclient = pytest.importorskip("nbclient", reason="needs the extra `docs`")
    import nbformat

    notebook = nbformat.read(path, as_version=4)
    code = [cell for cell in notebook.cells if cell.cell_type == "code"]
    assert not any(cell.outputs or cell.execution_count for cell in code), "Store it without outputs."
    answers = [cell for cell in code if "answer" in cell.metadata.get("tags", [])]
    assert answers
    assert all("assert" in cell.source for cell in answers)

    monkeypatch.delenv("LAKEPROC_DATA", raising=False)
    monkeypatch.setenv("LAKEPROC_CACHE", str(tmp_path / "cache"))
    last = nbformat.v4.new_code_cell(
        "from lakeproc.engine.codegen import compiler\nassert not compiler._compiled"
    )
    notebook.cells.append(last)
    nbclient.execute(notebook, cwd=tmp_path, timeout=300)

    outputs = [output for cell in code for output in cell.outputs]
    assert not [output.text for output in outputs if "Warning" in output.get("text", "")]
    assert any("image/png" in output.get("data", {}) for output in outputs)
