# How well slanted ridges mix two streams in a channel, in 3D.
description: >
  Water with a dye in one half enters a channel that is 1 wide and 0.5 high. Ridges on its floor turn the
  flow round. The mixing is 0 where the dye is still apart and 1 where it is even. Numbers have no units,
  and the mean speed is 1.
parameters:
  diffusivity: 0.02
geometry:
  box: {min: [0, -0.5, 0], max: [3, 0.5, 0.5]}
  bodies:
    first: {cylinder: {from: [0.3, -0.7, 0], to: [1.7, 0.7, 0], radius: 0.2}}
    second: {cylinder: {from: [1.2, -0.7, 0], to: [2.6, 0.7, 0], radius: 0.2}}
problems:
  water:
    equation: stokes
    boundaries: {xmin: {flow_rate: 0.5}, xmax: {pressure: 0}, default: {velocity: 0}}
  dye:
    equation: transport
    velocity: water
    diffusivity: diffusivity
    boundaries: {xmin: {inflow: (1 + tanh(10*y))/2}, default: {flux: 0}}
adapt: {goal: mixing, tolerance: 0.02, relative: true}
outputs:
  integrals:
    variance: {of: water_x*(dye - 0.5)^2/0.5, over: xmax}
  derived:
    mixing: 1 - 2*sqrt(integral_variance)
