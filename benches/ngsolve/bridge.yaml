description: Case 4 of ISO 10211, whose heat flow the standard gives as 0.540 W.
geometry: {file: bridge.geo}
problem:
  equation: poisson
  conductivity: 0.1
  regions: {iron: {conductivity: 50}}
  boundaries:
    inside: {convection: {coefficient: 10, ambient: 1}}
    outside: {convection: {coefficient: 10, ambient: 0}}
    default: {flux: 0}
adapt: {goal: outflow_outside, tolerance: 0.005, relative: true}
