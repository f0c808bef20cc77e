# What an electro-osmotic pump delivers against a back pressure.
description: >
  10 V along a channel with two posts drag water along all its walls, which have a zeta potential of −50 mV.
  Lengths are in µm, times in s and pressures in Pa, and the flow is for each µm of depth.
units: {length: µm, V: V, water: µm/s, pressure: Pa, outflow: µm²/s, back: Pa}
parameters:
  mobility: 3.5e4   # −ε ζ/μ, in µm²/(V s)
  back: 0
geometry:
  box: {min: [0, -10], max: [100, 10]}
  bodies:
    lower: {sphere: {center: [40, -2], radius: 5}}
    upper: {sphere: {center: [60, 2], radius: 5}}
problems:
  V:
    equation: poisson
    boundaries: {xmin: {value: 10}, xmax: {value: 0}, default: {flux: 0}}
  water:
    equation: stokes
    viscosity: 1e-3
    boundaries:
      xmin: {pressure: 0}
      xmax: {pressure: back}
      default: {velocity: [-mobility*dx(V), -mobility*dy(V)]}
adapt: {goal: water_outflow_xmax, tolerance: 0.005, relative: true}
sweep:
  back: [0, 10, 20]
