# The flow of blood, which thins with shear, through a vessel that is narrowed.
description: >
  A small artery of radius 0.25 mm is narrowed to half of that, and 20 Pa drive the blood along it.
  Its viscosity follows Carreau's law, with the constants of Cho and Kensey. The vessel is a body of
  revolution round x. Lengths are in mm, times in s and pressures in Pa.
units: {length: mm, velocity: mm/s, pressure: Pa, outflow: mm³/s, force: µN}
parameters:
  R: 0.25
  open: 0.5
geometry:
  box: {min: [-5*R, 0], max: [5*R, R]}
  axis: x
  bodies:
    plaque: {ellipsoid: {center: [0, 1.5*R], radii: [2*R, (1.5 - open)*R]}}
problem:
  equation: stokes
  viscosity: 0.00345 + (0.056 - 0.00345)*(1 + (3.313*shear_rate)^2)^((0.3568 - 1)/2)
  boundaries:
    xmin: {pressure: 20}
    xmax: {pressure: 0}
    default: {velocity: 0}
adapt: {goal: outflow_xmax, tolerance: 0.001, relative: true}
outputs:
  forces: [plaque]
  extremes: [domain]
  lines:
    axis: {from: [-5*R, 0], to: [5*R, 0]}
