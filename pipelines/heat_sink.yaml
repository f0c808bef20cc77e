# The heat that a sink of copper and aluminium draws from a chip, with an error bar.
description: >
  A chip at 80 °C under a finned sink in air at 25 °C. The script is in millimetres and is scaled
  to metres, so all else is in SI units. The heat that the chip gives is minus its outflow, in W.
units: {length: m, value: °C, outflow: W}
parameters:
  fins: 5
  air: 25
geometry:
  file: ../geometry/heat_sink.geo
  scale: 0.001
problem:
  equation: poisson
  regions:
    base: {conductivity: 390}
    fins: {conductivity: 205}
  boundaries:
    chip: {value: 80}
    default: {convection: {coefficient: 60, ambient: air}}
adapt:
  indicator: goal
  goal: outflow_chip
  tolerance: 0.001
  relative: true
outputs:
  probes:
    fin_tip: [0, 0.019, 0.024]
