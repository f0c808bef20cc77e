# A thermal bridge in a roof: case 2 of ISO 10211, with an error bar on each of its ten figures.
description: >
  An aluminium profile bridges a roof's insulation, between a room at 20 °C and air at 0 °C.
  The standard asks for a heat flow of 9.5 W/m, and for 7.1, 0.8, 7.9, 6.3, 0.8, 16.4, 16.3, 16.8
  and 18.3 °C at the points A to I, each within 0.1.
units: {length: m, value: °C, outflow: W/m}
geometry:
  file: ../geometry/roof.geo
  scale: 0.001
problem:
  equation: poisson
  regions:
    concrete: {conductivity: 1.15}
    wood: {conductivity: 0.12}
    insulation: {conductivity: 0.029}
    aluminium: {conductivity: 230}
  boundaries:
    outside: {convection: {coefficient: 1/0.06, ambient: 0}}
    inside: {convection: {coefficient: 1/0.11, ambient: 20}}
    default: {flux: 0}
adapt:
  goal: [outflow_outside, probe_A, probe_B, probe_C, probe_D, probe_E, probe_F, probe_G, probe_H, probe_I]
  tolerance: 0.01     # in W/m and in °C: a tenth of what the standard allows
outputs:
  probes:
    A: [0, 0.0475]
    B: [0.5, 0.0475]
    C: [0, 0.0415]
    D: [0.015, 0.0415]
    E: [0.5, 0.0415]
    F: [0, 0.0365]
    G: [0.015, 0.0365]
    H: [0, 0]
    I: [0.5, 0]
