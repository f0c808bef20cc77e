"""NGSolve on the three problems in which a flow carries something along, as in `peer`."""

import itertools
import math
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import ngsolve as ng
from netgen import occ
from peer import Answer

HEIGHT, VISCOSITY, TOLERANCE = 0.41, 1e-3, 1e-5


def stokes(
    mesh: Any, order: int, viscosity: float, inflows: dict[str, Any]
) -> tuple[Any, Any, Any]:
    """The flow, its form and that one's factors. A slight penalty stands in for pivoting."""
    held = "|".join([*inflows, "wall", "rod"])
    space = ng.VectorH1(mesh, order=order, dirichlet=held) * ng.H1(mesh, order=order - 1)
    (u, p), (v, q) = space.TnT()
    viscous = viscosity * ng.InnerProduct(ng.grad(u), ng.grad(v))
    integrand = viscous - ng.div(u) * q - ng.div(v) * p - 1e-9 / viscosity * p * q
    form, flow = ng.BilinearForm(integrand * ng.dx).Assemble(), ng.GridFunction(space)
    given = mesh.BoundaryCF(inflows, default=ng.CF((0,) * mesh.dim))
    flow.components[0].Set(given, definedon=mesh.Boundaries(held), dual=True)
    factors = form.mat.Inverse(space.FreeDofs(), inverse="sparsecholesky")
    flow.vec.data -= factors * (form.mat * flow.vec).Evaluate()
    return flow, integrand, factors


def drag(mesh: Any, order: int, inflow: Any) -> tuple[float, int]:
    """By Newton's method, with factors in 2D, and in 3D with GMRES under those of Stokes."""
    flow, viscous, factors = stokes(mesh, order, VISCOSITY, {"inlet": inflow})
    space, (w, _) = flow.space, flow.components
    (u, _), (v, _) = space.TnT()
    whole = ng.BilinearForm((viscous + ng.grad(u) * u * v) * ng.dx, nonassemble=True)
    tangent = ng.BilinearForm((viscous + (ng.grad(u) * w + ng.grad(w) * u) * v) * ng.dx)
    residual, change = flow.vec.CreateVector(), flow.vec.CreateVector()
    for _ in range(30):
        whole.Apply(flow.vec, residual)
        matrix = tangent.Assemble().mat
        if mesh.dim == 2:
            change.data = matrix.Inverse(space.FreeDofs(), inverse="umfpack") * residual
        else:
            change[:] = 0
            ng.solvers.GMRes(
                matrix, residual, factors, x=change, reltol=1e-2, maxsteps=300, printrates=False
            )
        flow.vec.data -= change
        # The error that is left is about the square of the last change.
        if ng.Norm(change) < math.sqrt(TOLERANCE) * ng.Norm(flow.vec):
            break
    whole.Apply(flow.vec, residual)
    motion = ng.GridFunction(space)
    along = (1,) + (0,) * (mesh.dim - 1)
    motion.components[0].Set(along, definedon=mesh.Boundaries("rod"), dual=True)
    return -ng.InnerProduct(motion.vec, residual), space.ndof


def rod(order: int, _: Path) -> Iterator[Answer]:
    inflow = ng.CF((1.2 * ng.y * (HEIGHT - ng.y) / HEIGHT**2, 0))
    for rung in itertools.count():
        size, started = 0.2 * 0.7**rung, time.perf_counter()
        channel, disc = occ.Rectangle(2.2, HEIGHT).Face(), occ.Circle((0.2, 0.2), 0.05).Face()
        channel.edges.name, disc.edges.name, disc.edges.maxh = "wall", "rod", size / 6
        channel.edges.Min(occ.X).name, channel.edges.Max(occ.X).name = "inlet", "outlet"
        with ng.TaskManager():
            mesh = ng.Mesh(occ.OCCGeometry(channel - disc, dim=2).GenerateMesh(maxh=size))
            mesh.Curve(order)
            force, unknowns = drag(mesh, order, inflow)
        seconds = time.perf_counter() - started
        yield Answer(2 * force / (0.2**2 * 0.1), unknowns, seconds, seconds)


def duct(order: int, _: Path) -> Iterator[Answer]:
    inflow = ng.CF((7.2 * ng.y * ng.z * (HEIGHT - ng.y) * (HEIGHT - ng.z) / HEIGHT**4, 0, 0))
    for rung in itertools.count():
        size, started = 0.3 * 0.77**rung, time.perf_counter()
        fluid = occ.Box((0, 0, 0), (2.5, HEIGHT, HEIGHT))
        fluid.faces.name = "wall"
        fluid.faces.Min(occ.X).name, fluid.faces.Max(occ.X).name = "inlet", "outlet"
        body = occ.Cylinder((0.5, 0.2, -1), occ.Z, r=0.05, h=2)
        body.faces.name, body.faces.maxh = "rod", size / 6
        with ng.TaskManager():
            mesh = ng.Mesh(occ.OCCGeometry(fluid - body).GenerateMesh(maxh=size, curvaturesafety=1))
            mesh.Curve(order)
            force, unknowns = drag(mesh, order, inflow)
        seconds = time.perf_counter() - started
        yield Answer(2 * force / (0.2**2 * 0.1 * HEIGHT), unknowns, seconds, seconds)


def tee(order: int, _: Path) -> Iterator[Answer]:
    """The dye is upwinded along its streamlines."""
    corners = [(1, -2.5), (1, -0.5), (11, -0.5), (11, 0.5), (1, 0.5), (1, 2.5), (0, 2.5), (0, -2.5)]
    names = ["clear", "wall", "wall", "outlet", "wall", "wall", "dyed", "wall"]
    speed, k = 3 * ng.x * (1 - ng.x), 1e-3
    for rung in itertools.count():
        size, started = 0.5 * 0.7**rung, time.perf_counter()
        outline = occ.MoveTo(0, -2.5)
        for corner, name in zip(corners, names, strict=True):
            outline.LineTo(*corner, name)
        with ng.TaskManager():
            mesh = ng.Mesh(occ.OCCGeometry(outline.Face(), dim=2).GenerateMesh(maxh=size))
            flow = stokes(mesh, order, 1, {"clear": ng.CF((0, speed)), "dyed": ng.CF((0, -speed))})[
                0
            ]
            space, w = ng.H1(mesh, order=order, dirichlet="clear|dyed"), flow.components[0]
            (u, v), dye = space.TnT(), ng.GridFunction(space)
            h = ng.specialcf.mesh_size / order
            tau = 1 / ng.sqrt(4 * (w * w) / h**2 + (12 * k / h**2) ** 2)
            residual = w * ng.grad(u) - k * ng.Trace(u.Operator("hesse"))
            plain = k * ng.grad(u) * ng.grad(v) + w * ng.grad(u) * v
            form = ng.BilinearForm((plain + tau * residual * (w * ng.grad(v))) * ng.dx).Assemble()
            dye.Set(1, definedon=mesh.Boundaries("dyed"))
            factors = form.mat.Inverse(space.FreeDofs(), inverse="umfpack")
            dye.vec.data -= factors * (form.mat * dye.vec).Evaluate()
            outlet = mesh.Boundaries("outlet")
            variance = ng.Integrate(
                w[0] * (dye - 0.5) ** 2, mesh, definedon=outlet, order=3 * order
            )
        seconds = time.perf_counter() - started
        yield Answer(1 - 2 * math.sqrt(variance), flow.space.ndof + space.ndof, seconds, seconds)
