"""Fields as arrays, and the live view in a notebook."""

import html
import re

import numpy as np
import pytest

import fcfv_pipeline as fcfv

SQUARE = {"box": {"min": [0, 0], "max": [1, 1]}}
HEAT = {"equation": "poisson", "exact": "x + 2*y", "boundaries": {"default": {"value": "exact"}}}
FLOW = {
    "equation": "stokes",
    "exact": {"velocity": ["y^2", "x^2"], "pressure": "x - y"},
    "boundaries": {"default": {"velocity": "exact"}},
}


@pytest.mark.parametrize("degree, nodes", [(2, 6), (4, 15)])
def test_finite_elements_give_their_values_at_the_points(degree: int, nodes: int) -> None:
    results = fcfv.run({"geometry": SQUARE, "problem": FLOW, "solver": {"degree": degree}})
    case = results.cases[0]
    velocity, pressure = case.field(), case.field("pressure")
    x, y, z = velocity.points.T
    assert (velocity.name, velocity.on) == ("velocity", "points")
    assert velocity.cells.shape == (results.summary["cells"].item(), nodes)
    np.testing.assert_allclose(velocity.values, np.c_[y**2, x**2, z], atol=1e-5)
    # The iterative solver leaves most of its error in the pressure at the corners.
    np.testing.assert_allclose(pressure.values, x - y, atol=1e-4)
    assert case.field("gradient").on == "cells"
    with pytest.raises(KeyError, match="the choices are velocity, pressure"):
        case.field("temperature")


def test_fcfv_gives_its_values_on_cells_of_any_shape() -> None:
    mesh = {"cells": "hybrid", "divisions": 4}
    cube = {"box": {"min": [0, 0, 0], "max": [1, 1, 1]}}
    case = fcfv.run({"geometry": cube, "mesh": mesh, "problem": HEAT}).cases[0]
    field = case.field()
    assert field.on == "cells" and (field.cells == -1).any()
    for cell, value in zip(field.cells, field.values, strict=True):
        corners = field.points[cell[cell >= 0]] @ [1, 2, 0]
        assert corners.min() < value < corners.max()
    np.testing.assert_allclose(case.field("gradient").values - [1, 2, 0], 0, atol=1e-5)


def test_each_of_several_problems_has_its_own() -> None:
    case = fcfv.run({"geometry": SQUARE, "problems": {"T": HEAT, "water": FLOW}}).cases[0]
    field = case.of("T").field()
    np.testing.assert_allclose(field.values, field.points @ [1, 2, 0], atol=1e-5)
    with pytest.raises(KeyError, match="choose a problem"):
        case.field()


def test_a_notebook_gets_the_live_view_of_its_own_cases_and_of_no_others() -> None:
    pipeline = {"name": '"><b>', "geometry": SQUARE, "problem": HEAT}
    results = fcfv.run(pipeline)
    shown = results._repr_html_()
    frame = re.search(r'<iframe sandbox="allow-scripts" .*? srcdoc="([^"]*)"></iframe>$', shown)
    data = re.search(r'<script type="application/octet-stream".*', html.unescape(frame[1]))
    assert data[0] in results.report.read_text()
    assert "<script" not in shown and "<b>" not in shown
    fcfv.run(pipeline, set={"problem.exact": "x"})
    assert "<iframe" not in results._repr_html_()
