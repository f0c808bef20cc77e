# Convergence of Stokes in 2D, on every shape and on a hybrid mesh.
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
