# The errors of Stokes in 2D against the stabilisation, on two meshes of each shape.
geometry:
  box: {min: [0, 0], max: [1, 1]}
problem:
  equation: stokes
  exact:
    velocity:
      - x^2*(1 - x)^2*(2*y - 6*y^2 + 4*y^3)
      - -y^2*(1 - y)^2*(2*x - 6*x^2 + 4*x^3)
    pressure: x*(1 - x)
  boundaries:
    ymin: {traction: exact}
    default: {velocity: exact}
sweep:
  mesh.cells: [triangle, quadrilateral]
  mesh.divisions: [16, 32]
  solver.stabilisation: {from: 0.1, to: 1e6, step: 10, scale: log}
plots:
  - {x: solver.stabilisation, y: error_u, y_scale: log, title: Error of the velocity}
  - {x: solver.stabilisation, y: error_p, y_scale: log, title: Error of the pressure}
  - {x: solver.stabilisation, y: error_grad, y_scale: log, title: Error of the gradient}
