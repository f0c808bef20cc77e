# The heat problem on triangles and quadrilaterals, under the paper's size rule and under ours.
geometry:
  box: {min: [0, 0], max: [1, 1]}
problem:
  equation: poisson
  exact: 1 + exp(-100*((x - 0.7)^2 + (y - 0.7)^2))
  boundaries:
    default: {value: exact}
adapt:
  tolerance: 0.01
sweep:
  cases:
    - {name: triangles, mesh.cells: triangle, mesh.divisions: 8}
    - {name: quadrilaterals, mesh.cells: quadrilateral, mesh.divisions: 4}
  adapt.rule: [optimal, paper]
