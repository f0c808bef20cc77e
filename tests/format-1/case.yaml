parameters: {k: 1}
geometry: {file: plate.mesh}
problem:
  equation: poisson
  conductivity: k
  source: 2
  boundaries: {7: {value: 0}, default: {flux: 0}}
adapt: {tolerance: 0.1}
outputs: {outflows: [7]}
sweep: {k: [2, 1]}
