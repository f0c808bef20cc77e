# Convergence of Poisson in 2D, on every shape and on a hybrid mesh.
geometry:
  box: {min: [0, 0], max: [1, 1]}
problem:
  equation: poisson
  exact: exp(0.1*sin(5.1*x - 6.2*y) + 0.3*cos(4.3*x + 3.4*y))
  boundaries:
    ymin: {flux: exact}
    default: {value: exact}
sweep:
  mesh.cells: [triangle, quadrilateral, hybrid]
  mesh.divisions: {from: 4, to: 512, count: 8, scale: log}
