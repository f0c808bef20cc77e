# How much of a catalyst pellet works, against how fast its reaction is.
description: >
  A cylindrical pellet, as long as it is wide, takes up a reactant whose rate saturates, as in
  Michaelis and Menten's law. The concentration u is 1 outside. The effectiveness is the pellet's rate
  over what it would be if u were 1 throughout, and thiele is the Thiele modulus.
parameters:
  thiele: 3
  half: 0.2
geometry:
  box: {min: [0, -1], max: [1, 1]}
  axis: y
problem:
  equation: poisson
  source: -thiele^2*(1 + half)*u/(half + u)
  boundaries:
    default: {value: 1}
adapt: {goal: effectiveness, tolerance: 0.001, relative: true}
outputs:
  probes: {middle: [0, 0]}
  integrals:
    rate: {of: (1 + half)*u/(half + u)}
  derived:
    effectiveness: integral_rate/volume
sweep:
  thiele: [1, 2, 4, 8, 16]
