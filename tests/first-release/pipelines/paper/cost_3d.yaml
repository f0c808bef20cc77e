# The errors of Stokes in 3D against the time to assemble and solve, by shape.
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
  mesh.cells: [tetrahedron, hexahedron, prism, pyramid, hybrid]
  mesh.divisions: [2, 4, 8, 16, 24, 32]
plots:
  - {x: time_assemble + time_solve, y: error_u, y_scale: log, title: Cost of the velocity}
  - {x: time_assemble + time_solve, y: error_p, y_scale: log, title: Cost of the pressure}
  - {x: time_assemble + time_solve, y: error_grad, y_scale: log, title: Cost of the gradient}
