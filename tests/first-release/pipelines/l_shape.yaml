# A singular corner, where adapting the mesh restores the full rate of convergence.
description: >
  The gradient is infinite at the inner corner. Uniform meshes lower its error as N^(-1/3) with the
  number of cells N, and meshes adapted to the energy indicator as N^(-1/2).
geometry:
  file: ../geometry/l_shape.geo
problem:
  equation: poisson
  # The angle runs from 0 to 3 pi/2, with its jump in the missing quarter.
  exact: (x^2 + y^2)^(1/3)*sin(2/3*(3*pi/4 + atan2(-x - y, y - x)))
  source: 0
  boundaries:
    default: {value: exact}
adapt:
  indicator: energy
  tolerance: 0.005
  relative: true
plots:
  - {x: cells, y: [error_grad, estimate_grad], steps: true, slopes: [-1/2], title: The rate of the gradient}
