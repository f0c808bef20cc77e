# How hot a chip gets under a channel of water, with the flow and the heat in both materials.
description: >
  A chip gives 10 W/cm² to a slab of silicon with ribs, over which water at 20 °C flows at 4 cm/s.
  Units are SI, for each metre of depth, with temperatures in °C.
units: {length: m, water: m/s, pressure: Pa, T: °C, pressure_drop: Pa}
geometry:
  file: ../geometry/cooled_chip.geo
  scale: 0.001
problems:
  water:
    equation: navier_stokes
    in: [channel]
    density: 998
    viscosity: 1e-3
    boundaries: {inlet: {flow_rate: 2e-5}, outlet: {pressure: 0}, default: {velocity: 0}}
  T:
    equation: transport
    velocity: water
    capacity: 998*4182
    conductivity: 0.6
    regions: {silicon: {conductivity: 130}}
    boundaries: {inlet: {inflow: 20}, chip: {flux: 1e5}, default: {flux: 0}}
adapt: {goal: T_mean_chip, tolerance: 0.05}
outputs:
  bulks: [outlet]
  derived:
    pressure_drop: water_mean_inlet_p
