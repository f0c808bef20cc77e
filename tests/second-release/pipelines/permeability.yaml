# The permeability of a cubic array of spheres, against its solid fraction.
description: >
  One periodic cell of side 1, with a unit drop in pressure and a unit viscosity, so the outflow is
  the permeability over the side squared. Above a fraction of 0.524 the spheres overlap, and the true
  fraction is 1 less the `volume` column.
parameters:
  fraction: 0.2   # a whole sphere's share of the cell
geometry:
  box: {min: [0, 0, 0], max: [1, 1, 1]}
  bodies:
    grain: {sphere: {center: [0.5, 0.5, 0.5], radius: cbrt(3*fraction/(4*pi))}}
problem:
  equation: stokes
  boundaries:
    xmin: {periodic: xmax, drop: 1}
    ymin: {periodic: ymax}
    zmin: {periodic: zmax}
    grain: {velocity: 0}
adapt: {goal: outflow_xmax, tolerance: 0.01, relative: true}
sweep:
  fraction: [0.05, 0.1, 0.2, 0.3, 0.45, 0.7]
plots:
  - {x: fraction, y: outflow_xmax, y_scale: log, title: Permeability}
