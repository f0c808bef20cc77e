# The errors of Stokes in 3D against the stabilisation, on two meshes of each shape.
geometry:
  box: {min: [0, 0, 0], max: [1, 1, 1]}
problem:
  equation: stokes
  exact:
    velocity:
      - 1/2 + (z - y)*sin(x - 1/2)
      - 1 - y*(z - y/2)*cos(x - 1/2) - y*(x - y/2)*cos(z - 1/2)
      - 1/2 + (x - y)*sin(z - 1/2)
    pressure: x*(1 - x) + y*(1 - y) + z*(1 - z)
  boundaries:
    zmin: {traction: exact}
    default: {velocity: exact}
sweep:
  mesh.cells: [tetrahedron, hexahedron, prism, pyramid]
  mesh.divisions: [4, 8]
  solver.stabilisation: {from: 0.1, to: 1e4, step: 10, scale: log}
plots:
  - {x: solver.stabilisation, y: error_u, y_scale: log, title: Error of the velocity}
  - {x: solver.stabilisation, y: error_p, y_scale: log, title: Error of the pressure}
  - {x: solver.stabilisation, y: error_grad, y_scale: log, title: Error of the gradient}
