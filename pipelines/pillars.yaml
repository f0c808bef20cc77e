# The pressure that a pump needs to drive water through a microchannel with pillars.
description: >
  Water at a given flow rate in a channel with three pillars from floor to ceiling. Lengths are in
  µm, times in s and the viscosity in Pa·s, so the pressure is in Pa. The outlet is at zero, so the
  inlet's mean pressure is the drop.
units: {length: µm, velocity: µm/s, pressure: Pa, outflow: µm³/s}
parameters:
  Q: 1e9/60       # 1 µl a minute, in µm³/s
  L: 400          # the channel's length, width and height
  W: 120
  H: 50
  R: 20           # the pillars' radius
geometry:
  box: {min: [0, 0, 0], max: [L, W, H]}
  bodies:
    first: {cylinder: {from: [0.35*L, W/2, 0], to: [0.35*L, W/2, H], radius: R}}
    left: {cylinder: {from: [0.6*L, 0.75*W, 0], to: [0.6*L, 0.75*W, H], radius: R}}
    right: {cylinder: {from: [0.6*L, 0.25*W, 0], to: [0.6*L, 0.25*W, H], radius: R}}
problem:
  equation: stokes
  viscosity: 1e-3
  boundaries:
    xmin: {flow_rate: Q}
    xmax: {pressure: 0}
    default: {velocity: 0}
adapt: {goal: mean_xmin_p, tolerance: 0.01, relative: true}
outputs:
  means: [xmin]
  outflows: [xmax]
