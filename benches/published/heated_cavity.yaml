# The cavity of de Vahl Davis: air between a hot and a cold wall. The heat that crosses is the Nusselt number.
parameters:
  Ra: 1e5
  Pr: 0.71
geometry:
  box: {min: [0, 0], max: [1, 1]}
problems:
  air:
    equation: navier_stokes
    density: 1
    viscosity: Pr
    source: [0, Ra*Pr*T]
    boundaries: {default: {velocity: 0}}
  T:
    equation: transport
    velocity: air
    boundaries: {xmin: {value: 0.5}, xmax: {value: -0.5}, default: {flux: 0}}
adapt: {goal: T_outflow_xmax, tolerance: 1e-5, relative: true}
