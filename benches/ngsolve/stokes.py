"""Taylor-Hood elements of any order in NGSolve, with one scalar matrix for all components."""

from dataclasses import dataclass
from typing import Any

import ngsolve as ng
import numpy as np
import scipy.sparse
import scipy.sparse.linalg

# The residual that we solve to at a tolerance of 0.5%. At 0.05% we go ten times further.
TOLERANCE = 1e-5


@dataclass
class Flow:
    space: Any
    unknowns: int
    # For each component, at each of its unknowns.
    velocity: list[Any]
    reaction: list[Any]


def diagonal(matrix: Any) -> Any:
    return scipy.sparse.csr_matrix(matrix.CSR()).diagonal()


def solve(
    mesh: Any, order: int, viscosity: float, walls: str, inflow: tuple[str, int, Any]
) -> Flow:
    """GMRES under a block triangular preconditioner, whose blocks have Gauss-Seidel on the high
    order and a factorisation of the linear space. The inflow is a boundary, an axis and a speed."""
    scalar = ng.H1(mesh, order=order, dirichlet=walls)
    lower = ng.H1(mesh, order=order - 1)
    (u, v), (p, q) = scalar.TnT(), lower.TnT()
    viscous = ng.BilinearForm(viscosity * ng.grad(u) * ng.grad(v) * ng.dx)
    cycle = ng.Preconditioner(viscous, "multigrid", inverse="sparsecholesky")
    stiffness = viscous.Assemble().mat
    divergence = [ng.BilinearForm(-ng.grad(u)[i] * q * ng.dx).Assemble().mat for i in range(3)]
    gradient = [part.CreateTranspose() for part in divergence]
    weighted = ng.BilinearForm(p * q / viscosity * ng.dx)
    schur = ng.Preconditioner(weighted, "multigrid", inverse="sparsecholesky")
    mass = weighted.Assemble().mat

    fields = [ng.GridFunction(space) for space in (scalar, scalar, scalar, lower)]
    state = [field.vec for field in fields]
    work = [vector.CreateVector() for vector in state]
    ends = np.cumsum([len(vector) for vector in state])
    roots = np.sqrt(np.concatenate([diagonal(stiffness)] * 3 + [diagonal(mass)]))
    is_free = np.concatenate([np.array(scalar.FreeDofs())] * 3 + [np.ones(lower.ndof)])

    def flat(vectors: list[Any]) -> Any:
        return np.concatenate([vector.FV().NumPy() for vector in vectors])

    def fill(vectors: list[Any], values: Any) -> None:
        for vector, part in zip(vectors, np.split(values, ends[:-1]), strict=True):
            vector.FV().NumPy()[:] = part

    def product() -> Any:
        work[3][:] = 0
        for i in range(3):
            work[i].data = stiffness * state[i] + gradient[i] * state[3]
            work[3].data += divergence[i] * state[i]
        return flat(work)

    def preconditioned_product(residual: Any) -> Any:
        fill(work, residual * roots)
        state[3].data = -2.0 * (schur.mat * work[3])
        for i in range(3):
            work[i].data -= gradient[i] * state[3]
            state[i].data = cycle.mat * work[i]
        return product() * is_free / roots

    inlet, axis, speed = inflow
    fields[axis].Set(speed, definedon=mesh.Boundaries(inlet), dual=True)
    given, right = flat(state), -product() * is_free / roots
    shape = (ends[-1],) * 2
    operator = scipy.sparse.linalg.LinearOperator(shape, preconditioned_product, dtype=float)
    found, failed = scipy.sparse.linalg.gmres(operator, right, rtol=TOLERANCE, restart=40)
    if failed:
        raise RuntimeError("GMRES did not converge")
    preconditioned_product(found)
    solution = flat(state) + given
    fill(state, solution)
    parts = [np.split(values, ends[:-1])[:3] for values in (solution, product())]
    return Flow(scalar, int(ends[-1]), *parts)
