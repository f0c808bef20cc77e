"""NGSolve on the four linear problems. Each gives its answer on one mesh after another, with about
twice the unknowns each time. Starting Python and reading our mesher's files are not timed."""

import itertools
import math
import resource
import time
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import meshio
import netgen.meshing
import ngsolve as ng
import numpy as np
import ours
import stokes
from netgen import occ

SWIMMER, HALF_WIDTH = "pipelines/swimmer_drag.yaml", 17.14


def peak_memory() -> float:
    """That of this process so far, in megabytes."""
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024


@dataclass
class Answer:
    value: float
    unknowns: int
    # For this mesh alone, and for all that it needed before it.
    seconds: float
    with_those_before: float
    megabytes: float = field(default_factory=peak_memory)


def swimmer_mesh(folder: Path, rung: int) -> tuple[Any, float]:
    """NGSolve has no such shape, so our mesher makes curved cells for it, graded round the swimmer.
    Gives the seconds that took as well."""
    near, slope = 0.3 * 0.55**rung, 0.42 * 0.76**rung
    size = f"min({12 * 0.8**rung}, {near} + {slope}*hypot(x, y, max(0, abs(z) - 7)))"
    row = ours.run(
        SWIMMER,
        folder,
        "problem={equation: poisson, source: 1, boundaries: {default: {value: 0}}}",
        f"mesh={{edges_per_turn: {12 * 1.4**rung}, size: '{size}'}}",
        "adapt={goal: mean_domain, tolerance: 1e9}",
    )
    return meshio.read(folder / "cases/swimmer_drag/quadratic.vtu"), float(row["time_mesh"])


def imported(source: Any) -> Any:
    cells = source.cells[0].data
    # Netgen wants the corners first, and has its own orders of the edges.
    corners = np.unique(cells[:, :4])
    order = np.concatenate([corners, np.setdiff1d(np.unique(cells), corners)])
    numbers: Any = np.zeros(len(source.points), dtype=np.int32)
    numbers[order] = np.arange(len(order))
    points, cells = source.points[order], numbers[cells]
    nodes = [[1, 2, 3, 9, 8, 5], [0, 3, 2, 9, 6, 7], [0, 1, 3, 8, 7, 4], [0, 2, 1, 5, 4, 6]]
    sides = cells[:, nodes].reshape(-1, 6)
    keys = np.sort(sides[:, :3], axis=1)
    _, first, counts = np.unique(keys, axis=0, return_index=True, return_counts=True)
    outer = sides[first[counts == 1]]
    x, y, z = points[outer[:, :3]].mean(axis=1).T / HALF_WIDTH
    is_wall = np.maximum(abs(x), abs(y)) > 1 - 1e-9
    kinds = np.select([z > 2 - 1e-9, z < 1e-9 - 2, is_wall], [0, 1, 2], 3)

    mesh = netgen.meshing.Mesh(dim=3)
    mesh.AddPoints(points)
    region = mesh.AddRegion("fluid", dim=3)
    edges = [(0, 1), (0, 2), (0, 3), (1, 2), (1, 3), (2, 3)]
    cells = cells[:, [0, 1, 2, 3, 4, 6, 7, 5, 8, 9]]
    bulges = points[cells[:, 4:]] - points[cells[:, edges]].mean(axis=2)
    for cell, is_curved in zip(cells + 1, abs(bulges).max(axis=(1, 2)) > 1e-9, strict=True):
        element = netgen.meshing.Element3D(region, cell.tolist())
        element.curved = bool(is_curved)
        mesh.Add(element)
    for kind, name in enumerate(["inlet", "outlet", "wall", "swimmer"]):
        region = mesh.AddRegion(name, dim=2)
        for face in outer[kinds == kind] + 1:
            mesh.Add(netgen.meshing.Element2D(region, face.tolist()))
    return ng.Mesh(mesh)


def swimmer(order: int, folder: Path) -> Iterator[Answer]:
    speed = -4.1 * (1 - (ng.x / HALF_WIDTH) ** 2) * (1 - (ng.y / HALF_WIDTH) ** 2)
    for rung in itertools.count():
        source, meshing = swimmer_mesh(folder, rung)
        mesh, started = imported(source), time.perf_counter()
        with ng.TaskManager():
            flow = stokes.solve(mesh, order, 2.65, "inlet|wall|swimmer", ("inlet", 2, speed))
            # The residual, tested with a motion of the body, is the most accurate force.
            motion = ng.GridFunction(flow.space)
            motion.Set(1, definedon=mesh.Boundaries("swimmer"), dual=True)
        drag = -float(motion.vec.FV().NumPy() @ flow.reaction[2])
        seconds = meshing + time.perf_counter() - started
        yield Answer(drag, flow.unknowns, seconds, seconds)


def duct_profile(width: float, height: float) -> Any:
    """Boussinesq's series, for a unit flow rate."""
    speed, rate = ng.z * (height - ng.z) / 2, width * height**3 / 12
    for n in range(1, 40, 2):
        k, weight = n * math.pi / height, 4 * height**2 / (n * math.pi) ** 3
        across = ng.cosh(k * (ng.y - width / 2)) / math.cosh(k * width / 2)
        speed -= weight * ng.sin(k * ng.z) * across
        rate -= weight * 4 / k**2 * math.tanh(k * width / 2)
    return (speed / rate).Compile()


def pillars(order: int, _: Path) -> Iterator[Answer]:
    rate, profile = 1e9 / 60, duct_profile(120, 50)
    for rung in itertools.count():
        size, started = 50 * 0.77**rung, time.perf_counter()
        fluid = occ.Box((0, 0, 0), (400, 120, 50))
        fluid.faces.name = "wall"
        fluid.faces.Min(occ.X).name, fluid.faces.Max(occ.X).name = "inlet", "outlet"
        for x, y in [(140, 60), (240, 90), (240, 30)]:
            pillar = occ.Cylinder((x, y, -1), occ.Z, r=20, h=52)
            pillar.faces.name, pillar.faces.maxh = "wall", size / 3
            fluid -= pillar
        with ng.TaskManager():
            mesh = ng.Mesh(occ.OCCGeometry(fluid).GenerateMesh(maxh=size, curvaturesafety=1))
            mesh.Curve(order)
            flow = stokes.solve(mesh, order, 1e-3, "inlet|wall", ("inlet", 0, rate * profile))
        # The pump's power over its rate is the most accurate drop.
        drop = float(flow.velocity[0] @ flow.reaction[0]) / rate
        seconds = time.perf_counter() - started
        yield Answer(drop, flow.unknowns, seconds, seconds)


def bridge(order: int, _: Path) -> Iterator[Answer]:
    """Adapts by the distance of the flux from a continuous one, under multigrid."""
    first = started = time.perf_counter()
    layer = occ.Box((0, 0, 0), (1, 0.2, 1))
    bar = occ.Box((0.45, 0, 0.475), (0.55, 0.6, 0.525))
    layer.solids.name, bar.solids.name = "insulation", "iron"
    wall = occ.Glue([layer - bar, bar])
    wall.faces[occ.Y < 1e-6].name, wall.faces[occ.Y > 0.2 - 1e-6].name = "outside", "inside"
    with ng.TaskManager():
        mesh = ng.Mesh(occ.OCCGeometry(wall).GenerateMesh(maxh=0.2))
    k = mesh.MaterialCF({"iron": 50}, default=0.1)
    space = ng.H1(mesh, order=order, autoupdate=True)
    (u, v), solution = space.TnT(), ng.GridFunction(space, autoupdate=True)
    form = ng.BilinearForm(
        k * ng.grad(u) * ng.grad(v) * ng.dx + 10 * u * v * ng.ds("inside|outside")
    )
    cycle = ng.Preconditioner(form, "multigrid", inverse="sparsecholesky")
    load = ng.LinearForm(10 * v * ng.ds("inside"))
    while True:
        with ng.TaskManager():
            solver = ng.krylovspace.CGSolver(form.Assemble().mat, cycle, tol=1e-6, maxiter=2000)
            solution.vec.data = solver * load.Assemble().vec
            heat = ng.Integrate(10 * solution, mesh, definedon=mesh.Boundaries("outside"))
        now = time.perf_counter()
        yield Answer(heat, space.ndof, now - started, now - first)
        started = time.perf_counter()
        first += started - now
        with ng.TaskManager():
            flux = ng.GridFunction(ng.HDiv(mesh, order=order - 1))
            flux.Set(k * ng.grad(solution))
            difference = k * ng.grad(solution) - flux
            errors = ng.Integrate(difference * difference / k, mesh, element_wise=True).NumPy()
            mesh.ngmesh.Elements3D().NumPy()["refine"] = errors > np.quantile(errors, 0.96)
            mesh.ngmesh.Elements2D().NumPy()["refine"] = False
            mesh.Refine(mark_surface_elements=True)


def cylinder(order: int, _: Path) -> Iterator[Answer]:
    """In 2D a factorisation is the fastest, with a slight penalty in place of pivoting."""
    inflow = ng.CF((1.5 * (1 - ng.y**2 / 4), 0))
    for rung in itertools.count():
        size, started = 2 * 0.7**rung, time.perf_counter()
        channel, disc = occ.MoveTo(-10, -2).Rectangle(20, 4).Face(), occ.Circle((0, 0), 1).Face()
        channel.edges.name, disc.edges.name, disc.edges.maxh = "wall", "cylinder", size / 4
        channel.edges.Min(occ.X).name, channel.edges.Max(occ.X).name = "inlet", "outlet"
        with ng.TaskManager():
            mesh = ng.Mesh(occ.OCCGeometry(channel - disc, dim=2).GenerateMesh(maxh=size))
            mesh.Curve(order)
            velocity = ng.VectorH1(mesh, order=order, dirichlet="inlet|wall|cylinder")
            space = velocity * ng.H1(mesh, order=order - 1)
            (u, p), (v, q) = space.TnT()
            viscous = ng.InnerProduct(ng.grad(u), ng.grad(v))
            form = ng.BilinearForm((viscous - ng.div(u) * q - ng.div(v) * p - 1e-9 * p * q) * ng.dx)
            matrix, flow, motion = form.Assemble().mat, *(ng.GridFunction(space) for _ in "ab")
            flow.components[0].Set(inflow, definedon=mesh.Boundaries("inlet"))
            motion.components[0].Set((1, 0), definedon=mesh.Boundaries("cylinder"))
            inverse = matrix.Inverse(space.FreeDofs(), inverse="sparsecholesky")
            flow.vec.data -= inverse * (matrix * flow.vec).Evaluate()
            drag = -ng.InnerProduct(motion.vec, (matrix * flow.vec).Evaluate())
        seconds = time.perf_counter() - started
        yield Answer(drag, space.ndof, seconds, seconds)
