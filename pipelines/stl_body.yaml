# The drag on a body from an STL file in a channel, with an error bar.
description: >
  Plasma flows past a rigid red blood cell that is held at an angle. Lengths are in µm, times in s
  and the viscosity in mPa·s, so forces are in fN.
units: {length: µm, velocity: µm/s, pressure: mPa, force: fN, torque: fN·µm}
parameters:
  tilt: pi/6
  W: 10           # half the width of the channel
  U: 100          # the peak speed of the inflow
geometry:
  box: {min: [-2*W, -W, -W], max: [2*W, W, W]}
  bodies:
    cell:
      file: ../geometry/blood_cell.stl
      rotate: [0, tilt, 0]
problem:
  equation: stokes
  viscosity: 1.2
  boundaries:
    xmin: {velocity: [U*(1 - (y/W)^2)*(1 - (z/W)^2), 0, 0]}
    xmax: {traction: [0, 0, 0]}
    default: {velocity: [0, 0, 0]}
adapt:
  indicator: goal
  goal: force_cell_x
  tolerance: 0.01
  relative: true
outputs:
  forces: [cell]
