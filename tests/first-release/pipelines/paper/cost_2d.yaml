# The errors of Stokes in 2D against the time to assemble and solve, by shape.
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
  mesh.cells: [triangle, quadrilateral, hybrid]
  mesh.divisions: {from: 4, to: 512, count: 8, scale: log}
plots:
  - {x: time_assemble + time_solve, y: error_u, y_scale: log, title: Cost of the velocity}
  - {x: time_assemble + time_solve, y: error_p, y_scale: log, title: Cost of the pressure}
  - {x: time_assemble + time_solve, y: error_grad, y_scale: log, title: Cost of the gradient}
