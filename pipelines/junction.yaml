# How a microfluidic junction divides its flow, for three widths of the side branch.
description: >
  Water is driven through a T-junction by 10 Pa. Lengths are in µm, times in s and the viscosity
  in mPa·s, so pressures are in mPa and flows in µm³/s.
units: {length: µm, velocity: µm/s, pressure: mPa, outflow: µm³/s, branch: µm}
parameters:
  branch: 60      # the width of the side branch; the script reads it
  drive: 1e4      # the pressure at the inlet
geometry:
  file: ../geometry/junction.geo
problem:
  equation: stokes
  viscosity: 1
  boundaries:
    inlet: {traction: [drive, 0, 0]}
    straight: {traction: [0, 0, 0]}
    side: {traction: [0, 0, 0]}
    default: {velocity: [0, 0, 0]}
adapt:
  indicator: goal
  goal: [outflow_straight, outflow_side]
  tolerance: 0.02
  relative: true
outputs:
  outflows: [inlet, straight, side]
sweep:
  branch: [40, 70, 100]
