# Convergence of Poisson in 2D with cells stretched 10 and 100 times.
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
  mesh.stretch: [10, 100]
  mesh.divisions: {from: 4, to: 512, count: 8, scale: log}
