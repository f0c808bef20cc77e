parameters: {k: 1}
geometry: {box: {min: [0, 0], max: [1, 1]}}
mesh: {divisions: 2, mesher: builtin}
problem:
  equation: poisson
  exact: exp(x)*sin(y)/k
  boundaries: {default: {value: exact}}
adapt: {goal: outflow_xmax, tolerance: 0.001}
outputs: {outflows: [xmax]}
sweep: {k: [1000, 1]}
