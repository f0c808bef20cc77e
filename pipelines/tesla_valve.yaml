# A valve with no moving parts: the same pressure drives less fluid one way than the other.
description: >
  A positive drop in pressure drives the fluid to the right, and a negative one to the left, where the loop
  turns a part of it against the rest. Only inertia makes the two differ. Numbers have no units.
parameters:
  drop: 10000
geometry:
  file: ../geometry/tesla_valve.geo
problem:
  equation: navier_stokes
  density: 1
  viscosity: 1
  boundaries:
    left: {pressure: drop}
    right: {pressure: 0}
    default: {velocity: 0}
adapt: {goal: conductance, tolerance: 0.005, relative: true}
outputs:
  derived:
    conductance: outflow_right/drop
sweep:
  drop: [-50000, -20000, -1000, 1000, 20000, 50000]
