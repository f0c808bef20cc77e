# The NAFEMS test with an axis: a thick tube that is heated along a band of its bore.
geometry:
  box: {min: [0.02, 0], max: [0.1, 0.14]}
  axis: y
problem:
  equation: poisson
  conductivity: 52
  boundaries:
    bore: {where: x == 0.02 and not (0.04 < y < 0.1), flux: 0}
    band: {where: x == 0.02 and 0.04 < y < 0.1, flux: 5e5}
    default: {value: 273.15}
adapt: {goal: probe_within, tolerance: 1e-5, relative: true}
outputs: {probes: {within: [0.04, 0.04]}}
