"""The swimmer's drag and torque by NGSolve, with Taylor-Hood elements, on a given mesh.

Usage: peer.py MESH.msh. Prints the seconds, the drag, the torque and the iterations as JSON.
Reading the file and starting Python are not timed.
"""

import json
import sys
import time
from typing import Any

import meshio
import netgen.meshing
import ngsolve as ng
import numpy as np
import scipy.sparse.linalg

THREADS = 2
VISCOSITY, HALF_WIDTH, PEAK = 2.65, 17.14, 4.1
WALLS = "xmin|xmax|ymin|ymax|zmax|swimmer"
# The loosest that leaves drag and torque good to a tenth of their tolerances.
TOLERANCE = 1e-5


def read(path: str) -> Any:
    source = meshio.read(path, file_format="gmsh")
    names = {int(number): name for name, (number, _) in source.field_data.items()}
    mesh = netgen.meshing.Mesh(dim=3)
    mesh.AddPoints(source.points)
    for block, entity in zip(source.cells, source.cell_data["gmsh:geometrical"], strict=True):
        dim = 3 if block.type == "tetra" else 2
        name = "fluid" if dim == 3 else names.get(int(entity[0]), "swimmer")
        cells = block.data.astype(np.int32)
        mesh.AddElements(dim=dim, index=mesh.AddRegion(name, dim=dim), data=cells, base=0)
    return ng.Mesh(mesh)


def diagonal(matrix: Any) -> Any:
    return scipy.sparse.csr_matrix(matrix.CSR()).diagonal()


def solve(mesh: Any) -> tuple[float, float, int]:
    """GMRES under a block triangular preconditioner. One scalar matrix serves all components,
    with Gauss-Seidel on the quadratic space and a factorisation of the linear one."""
    scalar = ng.H1(mesh, order=2, dirichlet=WALLS)
    linear = ng.H1(mesh, order=1)
    (u, v), (p, q) = scalar.TnT(), linear.TnT()
    form = ng.BilinearForm(VISCOSITY * ng.grad(u) * ng.grad(v) * ng.dx)
    cycle = ng.Preconditioner(form, "multigrid", inverse="sparsecholesky")
    stiffness = form.Assemble().mat
    divergence = [ng.BilinearForm(-ng.grad(u)[i] * q * ng.dx).Assemble().mat for i in range(3)]
    gradient = [part.CreateTranspose() for part in divergence]
    mass = ng.BilinearForm(p * q / VISCOSITY * ng.dx).Assemble().mat
    schur = mass.Inverse(inverse="sparsecholesky")

    fields = [ng.GridFunction(space) for space in (scalar, scalar, scalar, linear)]
    state = [field.vec for field in fields]
    work = [vector.CreateVector() for vector in state]
    ends = np.cumsum([len(vector) for vector in state])
    roots = np.sqrt(np.concatenate([diagonal(stiffness)] * 3 + [diagonal(mass)]))
    is_free = np.concatenate([np.array(scalar.FreeDofs())] * 3 + [np.ones(linear.ndof)])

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

    iterations = 0

    def preconditioned_product(residual: Any) -> Any:
        nonlocal iterations
        iterations += 1
        fill(work, residual * roots)
        state[3].data = -2.0 * (schur * work[3])
        for i in range(3):
            work[i].data -= gradient[i] * state[3]
            state[i].data = cycle.mat * work[i]
        return product() * is_free / roots

    profile = (1 - (ng.x / HALF_WIDTH) ** 2) * (1 - (ng.y / HALF_WIDTH) ** 2)
    fields[2].Set(-PEAK * profile, definedon=mesh.Boundaries("zmax"))
    given, right = flat(state), -product() * is_free / roots
    operator = scipy.sparse.linalg.LinearOperator((ends[-1],) * 2, preconditioned_product)
    found, failed = scipy.sparse.linalg.gmres(operator, right, rtol=TOLERANCE, restart=40)
    if failed:
        raise RuntimeError("GMRES did not converge")
    preconditioned_product(found)
    fill(state, flat(state) + given)

    # The residual, tested with a rigid motion of the body, is the most accurate force.
    reaction = np.split(product(), ends[:-1])
    weight = ng.GridFunction(scalar)

    def power(component: int, motion: Any) -> float:
        weight.Set(motion, definedon=mesh.Boundaries("swimmer"))
        return -float(weight.vec.FV().NumPy() @ reaction[component])

    return power(2, 1.0), power(0, -ng.y) + power(1, ng.x), iterations


def main() -> None:
    mesh = read(sys.argv[1])
    ng.SetNumThreads(THREADS)
    started = time.perf_counter()
    with ng.TaskManager():
        drag, torque, iterations = solve(mesh)
    seconds = time.perf_counter() - started
    print(json.dumps({"seconds": seconds, "drag": drag, "torque": torque, "its": iterations}))


if __name__ == "__main__":
    main()
