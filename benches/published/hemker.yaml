# Hemker's problem: a hot rod in a uniform stream, with thin layers on it and behind it.
geometry:
  box: {min: [-3, -3], max: [9, 3]}
  bodies: {rod: {sphere: {center: [0, 0], radius: 1}}}
problem:
  equation: transport
  diffusivity: 0.01
  velocity: [1, 0]
  boundaries: {xmin: {value: 0}, rod: {value: 1}, default: {flux: 0}}
adapt: {goal: outflow_rod, tolerance: 1e-5, relative: true}
