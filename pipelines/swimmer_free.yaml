# The paper's swimmer in open fluid, turned by a torque about its axis: its speed against gamma.
description: >
  A helical swimmer that is free to move and to turn in unbounded blood. Lengths are in µm, times in
  s and the viscosity in mPa·s, so the torque is in fN·µm, speeds are in µm/s and spins in radians
  a second.
units: {length: µm, velocity: µm/s, pressure: mPa, force: fN, torque: fN·µm}
parameters:
  gamma: pi/4     # how far the tail's cross-section is turned
  L: 10           # half the length of the centreline
  T: 1000         # the torque, as a rotating magnetic field gives it
geometry:
  unbounded: true
  bodies:
    swimmer:
      microswimmer: {length: L, gamma: gamma}
problem:
  equation: stokes
  viscosity: 2.65
  boundaries:
    swimmer: {free: {torque: [0, 0, T]}}
    infinity: {velocity: 0}
adapt: {goal: velocity_swimmer_z, tolerance: 0.1, relative: true}
sweep:
  gamma: [0, pi/4, pi/2]
plots:
  - {x: gamma, y: velocity_swimmer_z, title: Swimming speed}
