description: How well two streams have mixed at the end of a channel, at a Péclet number of 1,000.
geometry: {file: tee.geo}
problems:
  flow:
    equation: stokes
    boundaries: {dyed: {flow_rate: 0.5}, clear: {flow_rate: 0.5}, outlet: {pressure: 0}, default: {velocity: 0}}
  dye:
    equation: transport
    velocity: flow
    diffusivity: 0.001
    boundaries: {dyed: {value: 1}, clear: {value: 0}, default: {flux: 0}}
adapt: {goal: mixing, tolerance: 0.005, relative: true}
outputs:
  integrals: {variance: {of: flow_x*(dye - 0.5)^2, over: outlet}}
  derived: {mixing: 1 - 2*sqrt(integral_variance)}
