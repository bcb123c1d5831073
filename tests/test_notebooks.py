"""What a notebook shows. A real kernel comes with the packages of the docs."""

import sys
import types
import warnings
from dataclasses import replace

import pytest

import chernlib as cl
from chernlib import progress_bar

CELLS = {
    "sweep": "import chernlib as cl\ntable = cl.sweep(cl.models.dirac, {'m': [-3, -1]}, 2, tol=0.1)",
    "phases": "table = cl.phases(cl.models.dirac, {'m': (-5, -3)}, 2, progress=True)",
    "result": "from dataclasses import replace\n"
    "result = replace(cl.chern(cl.models.dirac(-3), 2, tol=0.1), message='<b>gap</b> < 1')\n"
    "print(result)\n"
    "result",
    "weak": "cl.weak_chern(cl.models.dirac(-3), 2, tol=0.1)",
}


def test_a_result_hands_ipython_its_printed_form():
    result = replace(cl.chern(cl.models.dirac(-3), 2, tol=0.1), message="<b>gap</b> < 1")
    parts = []
    printer = types.SimpleNamespace(text=parts.append, break_=lambda: parts.append("\n"))
    result._repr_pretty_(printer, False)
    assert "".join(parts) == str(result)


@pytest.mark.parametrize("has_widgets", [False, True])
def test_a_bar_in_a_kernel_is_a_widget_only_if_there_are_widgets(monkeypatch, capsys, has_widgets):
    widget = types.SimpleNamespace(tqdm=lambda **options: "a widget")
    monkeypatch.setitem(sys.modules, "ipykernel", types.ModuleType("ipykernel"))
    monkeypatch.setattr("tqdm.auto", widget, raising=False)
    monkeypatch.setattr(progress_bar, "find_spec", lambda name: has_widgets)
    with warnings.catch_warnings(action="error"):
        bar = progress_bar.progress_bar(total=3)
    if has_widgets:
        assert bar == "a widget"
    else:
        bar.close()
        assert "0/3" in capsys.readouterr().err


def test_a_real_kernel_shows_bars_and_printed_results(tmp_path):
    nbclient = pytest.importorskip("nbclient")
    pytest.importorskip("ipykernel")
    from nbformat.v4 import new_code_cell, new_notebook

    notebook = new_notebook(cells=[new_code_cell(code) for code in CELLS.values()])
    client = nbclient.NotebookClient(notebook, kernel_name="python3")
    client.km = client.create_kernel_manager()
    client.km.transport = "ipc"  # opens no port
    client.km.ip = str(tmp_path / "kernel")
    client.execute()
    outputs = {name: cell.outputs for name, cell in zip(CELLS, notebook.cells, strict=True)}

    for name, bar in {"sweep": "0/2", "phases": "k-points"}.items():
        assert bar in str(outputs[name])
        assert "IProgress" not in str(outputs[name])
    printed = "".join(output.text for output in outputs["result"] if output.get("name") == "stdout")
    (shown,) = (output.data for output in outputs["result"] if "data" in output)
    assert shown == {"text/plain": printed.rstrip()}
    (planes,) = (output.data["text/plain"] for output in outputs["weak"] if "data" in output)
    assert planes.count("C1: 0, value") == 6
    assert "Result(" not in planes
