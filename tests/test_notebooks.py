"""The example notebooks run, and show what their text says."""

import os
import sys
from pathlib import Path

import nbformat
import pytest
from nbclient import NotebookClient

from tests.support import ROOT

CHECKS = {
    "sensors": """
change, recovered = result.events
assert (change["kind"], change["source"], change["target"]) == ("change", "flow", "pressure")
assert "09:00" < change["time"][11:16] < "09:10" and "10:00" < recovered["time"][11:16] < "10:30"
assert abs(result.matrix(at="2026-03-02 10:30").loc["flow", "pressure"] - 0.5) < 0.1
""",
    "eeg": """
top = result.by_condition().nlargest(4, "wsmi")
assert set(top.condition) == {"eyes closed"}
assert (set(top.source), set(top.target)) == ({"P3", "P4"}, {"O1", "O2"})
assert entropy.loc[35:55, "O1"].max() < entropy.loc[5:25, "O1"].min()
""",
}
PROGRESS = """
from ordstream.runtime.progress import ProgressBar
bar = ProgressBar()
bar._from = 0
bar.show(0.25), bar.show(0.5)
"""


@pytest.mark.parametrize("name", CHECKS)
def test_the_notebook(name, monkeypatch):
    assert {path.stem for path in (ROOT / "examples").glob("*.ipynb")} == set(CHECKS)
    monkeypatch.setenv("PATH", f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}")
    monkeypatch.delenv("MPLBACKEND", raising=False)
    notebook = nbformat.read(ROOT / "examples" / f"{name}.ipynb", 4)
    assert not any(cell.get("outputs") for cell in notebook.cells)
    notebook.cells += map(nbformat.v4.new_code_cell, (CHECKS[name], PROGRESS))
    NotebookClient(notebook, timeout=240, startup_timeout=240).execute()
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", ())]
    assert any("image/png" in output.get("data", ()) for output in outputs)
    assert not [output.text for output in outputs if "UserWarning" in output.get("text", "")]
    assert 'value="0.500"' in notebook.cells[-1].outputs[0].data["text/html"]
