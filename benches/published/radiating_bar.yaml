# NAFEMS T2: a bar that is held at 1000 K at one end, and radiates from the other.
geometry:
  box: {min: [0, 0], max: [0.1, 0.01]}
problem:
  equation: poisson
  conductivity: 55.6
  boundaries:
    xmin: {value: 1000}
    xmax: {radiation: {coefficient: 0.98*5.67e-8, ambient: 300}}
    default: {flux: 0}
adapt: {goal: mean_xmax, tolerance: 1e-6, relative: true}
