# Convergence of Poisson in 3D with cells stretched 10 and 100 times.
geometry:
  box: {min: [0, 0, 0], max: [1, 1, 1]}
problem:
  equation: poisson
  exact: exp(0.1*sin(5.1*x - 6.2*y + 1.8*z) + 0.3*cos(4.3*x + 3.4*y + 1.7*z))
  boundaries:
    zmin: {flux: exact}
    default: {value: exact}
sweep:
  mesh.cells: [tetrahedron, hexahedron, prism, pyramid, hybrid]
  mesh.stretch: [10, 100]
  solver.stabilisation: [100, 1000]   # the paper's value, and one that keeps the rate
  mesh.divisions: [2, 4, 8, 16, 24, 32]
