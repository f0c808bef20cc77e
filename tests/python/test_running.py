"""Runs that go well."""

import os
import pickle
import shutil
import subprocess
import sys
from collections.abc import Callable
from fractions import Fraction
from importlib import metadata
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl
import pytest
from polars.testing import assert_frame_equal

import fcfv_pipeline as fcfv

Shell = Callable[..., subprocess.CompletedProcess[str]]


def without_times(table: pl.DataFrame) -> pl.DataFrame:
    return table.select(pl.exclude("^time_.*$"))


def test_a_sweep_gives_the_table_of_the_shell_with_quotes_and_spaces(shell: Shell) -> None:
    folder = Path("""-it's a "folder" $HOME""")
    folder.mkdir()
    (folder / """Ann's "plate", #2: µ.geo""").write_text(
        'SetFactory("OpenCASCADE");\nDefineConstant[ w = 1 ];\nRectangle(1) = {0, 0, 0, w, 1};\n'
        'Physical Curve("hot end") = {4}; Physical Curve("cold end") = {2};\n'
        'Physical Surface("plate") = {1};\n'
    )
    file = folder / "my 'heat'.yaml"
    file.write_text(
        "parameters: {w: 1, k: 1}\ngeometry: {file: none.geo}\n"
        "problem:\n  equation: poisson\n  conductivity: k\n"
        "  boundaries: {hot end: {value: 1}, cold end: {value: 0}, default: {flux: 0}}\n"
        "adapt: {goal: outflow_cold end, tolerance: 0.01}\n"
    )
    ended = shell(
        "run",
        *("--set", """geometry.file='Ann''s "plate", #2: µ.geo'"""),
        *("--set", """sweep.cases=[{name: 'a "b", c', k: 'max(2, 1)'}, {name: "=it's", k: 3}]"""),
        *("--set", "sweep.w=[1, 2.5]"),
        *("--out", "./from the 'shell'"),
        f"./{file}",
    )
    assert ended.returncode == 0, ended.stderr
    results = fcfv.run(
        file,
        set={
            "geometry.file": Path("""Ann's "plate", #2: µ.geo"""),
            "sweep.cases": [{"name": 'a "b", c', "k": "max(2, 1)"}, {"name": "=it's", "k": 3}],
            "sweep.w": np.array([1, 2.5]),
        },
        out='--from "Python"',
        jobs=2,
    )
    for name, table in [("summary", results.summary), ("steps", results.steps)]:
        stored = pl.read_parquet(Path(f"from the 'shell'/{name}.parquet").read_bytes())
        assert_frame_equal(without_times(table), without_times(stored), check_exact=True)
    assert results.summary["outflow_cold end"].to_list() == pytest.approx([2, 0.8, 3, 1.2])
    assert results.summary["variant"].to_list() == 2 * ['a "b", c'] + 2 * ["=it's"]
    assert results.folder == Path('--from "Python"').absolute()


@pytest.mark.parametrize(
    "name", ["null", "[a, b]", "*a &b # c: d", "a\u00a0b\u2028c\x85d\x7f", "🏊 \\n 'x'", " 1e3 "]
)
def test_text_stays_text(slab: dict[str, Any], name: str) -> None:
    cases = [{"name": f"{name}!", "k": 2}]
    for results in [
        fcfv.run(slab | {"sweep": {"cases": cases}}),
        fcfv.run(slab, set={"sweep.cases": cases}),
    ]:
        assert results.cases[0].name.strip() == f"{name}!".strip()


def test_a_dict_takes_numbers_of_any_kind_and_paths_from_the_working_folder(
    slab: dict[str, Any], repository: Path
) -> None:
    values = (np.float32(0.5), Fraction(1, 4), np.int64(3), 1e-20, "2*pi")
    results = fcfv.run(slab | {"sweep": {"k": values}})
    assert results.summary["outflow_xmax"].to_list() == pytest.approx(
        [0.5, 0.25, 3, 1e-20, 2 * np.pi], rel=1e-9, abs=0
    )
    assert results.folder == Path("results/pipeline").absolute()

    shutil.copy(repository / "tests/format-1/plate.mesh", "plate.mesh")
    boundaries = {7: {"value": 0}, "default": {"flux": 0}}
    plate = {
        "name": "plate",
        "geometry": {"file": Path("plate.mesh")},
        "problem": {"equation": "poisson", "source": 2, "boundaries": boundaries},
        "outputs": {"outflows": [7]},
    }
    row = fcfv.run(plate).summary.row(0, named=True)
    assert row["outflow_7"] == pytest.approx(2 * row["volume"])


def test_a_frame_gives_cases(slab: dict[str, Any]) -> None:
    results = fcfv.run(slab, set={"sweep.cases": pl.DataFrame({"name": ["a", "b"], "k": [2, 5]})})
    assert results.summary["case"].to_list() == ["a", "b"]
    assert results.summary["outflow_xmax"].to_list() == pytest.approx([2, 5])


def test_none_takes_a_setting_out(slab: dict[str, Any]) -> None:
    assert "outflow_xmax" not in fcfv.run(slab, set={"outputs": None}).summary.columns


def test_a_case_has_the_paths_of_its_fields_wherever_one_goes(slab: dict[str, Any]) -> None:
    plain = fcfv.run(slab, out="plain").cases[0]
    results = fcfv.run(slab, set={"adapt": {"goal": "outflow_xmax", "tolerance": 0.1}})
    case = pickle.loads(pickle.dumps(results)).cases[0]
    os.chdir("plain")
    files = [case.solution, case.boundary, case.quadratic, case.mesh, results.report]
    assert [file.name for file in files if file.is_file()] == [
        *("solution.vtu", "boundary.vtu", "quadratic.vtu", "mesh.msh", "report.html")
    ]
    assert (plain.status, plain.quadratic, case.status) == ("solved", None, "converged")


def test_progress_is_shown_and_stored_cases_are_kept(
    slab: dict[str, Any], capsys: pytest.CaptureFixture[str]
) -> None:
    first = fcfv.run(slab)
    assert "step 1, 8 cells" in capsys.readouterr().err
    assert_frame_equal(fcfv.run(slab).steps, first.steps, check_exact=True)
    assert "finished already" in capsys.readouterr().err
    assert not fcfv.run(slab, fresh=True, quiet=True, threads=1).steps.equals(first.steps)
    assert capsys.readouterr() == ("", "")


def test_a_notebook_shows_the_summary_of_the_report(slab: dict[str, Any]) -> None:
    slab |= {"name": "<b>slab", "adapt": {"goal": "outflow_xmax", "tolerance": 0.1}}
    results = fcfv.run(slab)
    summary = results._repr_html_().partition("</style>\n")[2].partition("</div><iframe")[0]
    assert summary in results.report.read_text()
    assert "&lt;b&gt;slab" in summary and "<b>" not in summary
    for shown in (summary, repr(results)):
        assert "The tolerance of 0.1 was met." in shown and "±" in shown


def test_neither_the_path_nor_an_active_environment_is_needed(shell: Shell) -> None:
    shell("new", "l_shape")
    script = "import fcfv_pipeline as f; f.run('l_shape.yaml', set={'adapt': None}, out='a')"
    command = ["-m", "fcfv_pipeline", "run", "l_shape.yaml", "--set", "adapt=null", "--out", "b"]
    for words, out in [(["-c", script], "a"), (command, "b")]:
        subprocess.run([sys.executable, *words], env={}, check=True)
        assert f'"gmsh": "{metadata.version("gmsh")}"' in Path(out, "run.json").read_text()
