# The cavity under a moving lid at a Reynolds number of 1,000: the fastest flow back along its middle line.
geometry:
  box: {min: [0, 0], max: [1, 1]}
problem:
  equation: navier_stokes
  density: 1000
  boundaries: {ymax: {velocity: [1, 0]}, default: {velocity: 0}}
adapt: {goal: probe_back_x, tolerance: 1e-4, relative: true}
outputs: {probes: {back: [0.5, 0.1717]}}
