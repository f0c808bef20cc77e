# The highest temperature of a CAD part: a bracket that carries a power resistor.
description: >
  A resistor gives 15 W to the boss of an aluminium bracket, which is bolted to a wall at 30 °C and stands
  in air at 25 °C. The STEP file is in millimetres and is scaled to metres, so all else is in SI units.
units: {length: m, value: °C, outflow: W}
parameters: {watts: 15}
geometry:
  file: ../geometry/bracket.step
  scale: 0.001
problem:
  equation: poisson
  conductivity: 167
  boundaries:
    14: {power: watts}   # the top of the boss
    wall: {where: x == 0, value: 30}
    default: {convection: {coefficient: 10, ambient: 25}}
adapt: {goal: highest_domain, tolerance: 0.1}
outputs:
  outflows: [wall]
