# The hottest point of a heater whose ceramic conducts less as it gets hot, and which radiates.
description: >
  A cartridge heater of 20 W in an alumina sleeve, in still air at 20 °C. The sleeve is a body of
  revolution round y. Units are SI, with temperatures in °C. The thermal resistance is in K/W.
units: {length: m, value: °C, resistance: K/W}
parameters:
  watts: 20
  room: 20
  emissivity: 0.8
tables:
  alumina: [[0, 38], [100, 29], [200, 22], [400, 13], [600, 9], [800, 7], [1200, 6]]
geometry:
  box: {min: [0, 0], max: [0.008, 0.04]}
  axis: y
problem:
  equation: poisson
  absolute_zero: -273.15
  conductivity: alumina(u)
  regions:
    core: {where: x < 0.002 and y > 0.025, conductivity: 15, power: watts}
  boundaries:
    ymin: {flux: 0}
    default:
      convection: {coefficient: 10, ambient: room}
      radiation: {coefficient: emissivity*5.670374e-8, ambient: room}
adapt: {goal: [highest_domain, resistance], tolerance: 1e-4, relative: true}
outputs:
  derived:
    resistance: (highest_domain - room)/watts
  lines:
    axis: {from: [0, 0], to: [0, 0.04]}
