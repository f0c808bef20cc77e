geometry: {box: {min: [0, 0], max: [1, 1]}}
mesh: {divisions: 2}
problem:
  equation: poisson
  regions: {left: {where: x < 0.37, conductivity: 10}}
  boundaries: {xmin: {value: 1}, xmax: {value: 0}, default: {flux: 0}}
adapt: {goal: outflow_xmax, tolerance: 0.05, relative: true}
outputs: {outflows: [xmax]}
