# The paper's heat problem: a Gaussian peak in a square, adapted to its tolerance.
description: >
  A narrow source heats the unit square. The exact solution is known, so the report shows the true
  errors beside the indicator.
parameters:
  a: 100          # the sharpness of the peak
  b: 0.7          # its place on the diagonal
  x0: b
  y0: b
geometry:
  box: {min: [0, 0], max: [1, 1]}
mesh:
  cells: triangle   # the paper's other start is `quadrilateral` with 4 divisions
  divisions: 8
problem:
  equation: poisson
  exact: 1 + exp(-a*((x - x0)^2 + (y - y0)^2))
  boundaries:
    default: {value: exact}
adapt:
  tolerance: 0.01
