# The swimmer's drag to 0.5%, with an error bar.
description: >
  Stokes flow of blood past a fixed helical swimmer. Lengths are in µm, times in s and the
  viscosity in mPa·s, so pressures are in mPa, forces in fN and torques in fN·µm.
units: {length: µm, velocity: µm/s, pressure: mPa, force: fN, torque: fN·µm}
parameters:
  gamma: pi/4     # how far the tail's cross-section is turned
  L: 10           # half the length of the centreline
  W: 17.14        # half the width of the channel
  U: 4.1          # the peak speed of the inflow
geometry:
  box: {min: [-W, -W, -2*W], max: [W, W, 2*W]}
  bodies:
    swimmer:
      microswimmer: {length: L, gamma: gamma}
mesh:
  size: 0.5*L
problem:
  equation: stokes
  viscosity: 2.65
  boundaries:
    zmax: {velocity: [0, 0, -U*(1 - (x/W)^2)*(1 - (y/W)^2)]}
    zmin: {traction: [0, 0, 0]}
    default: {velocity: [0, 0, 0]}
adapt:
  indicator: goal
  goal: force_swimmer_z
  tolerance: 0.005
  relative: true
