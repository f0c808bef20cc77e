# The pressure that a porous disc costs, in a tube with a bypass round it.
description: >
  Water flows through a tube of radius 2 mm at 1 mm³/s. A filter disc leaves a gap at the wall. The
  tube is a body of revolution round x. Lengths are in mm, the viscosity in Pa·s and pressures in Pa.
units: {length: mm, velocity: mm/s, pressure: Pa, integral_filtered: mm³/s}
parameters:
  K: 1e-3
  gap: 0.2
geometry:
  box: {min: [-4, 0], max: [4, 2]}
  axis: x
problem:
  equation: stokes
  viscosity: 1e-3
  regions:
    filter: {where: abs(x) < 0.5 and y < 2 - gap, permeability: K}
  boundaries:
    xmin: {flow_rate: 1}
    xmax: {pressure: 0}
    ymax: {velocity: 0}
adapt: {goal: [mean_xmin_p, integral_filtered], tolerance: 0.001, relative: true}
outputs:
  integrals:
    filtered: {of: u_x, over: filter}   # the flow through the disc, since that is 1 mm thick
  lines:
    axis: {from: [-4, 0], to: [4, 0]}
