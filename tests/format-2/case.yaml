geometry: {box: {min: [0, 0], max: [1, 1]}}
mesh: {divisions: 2, mesher: builtin}
problem:
  equation: stokes
  exact: {velocity: [exp(x)*cos(y), -exp(x)*sin(y)], pressure: x^3}
  boundaries: {xmax: {traction: exact}, default: {velocity: exact}}
adapt: {goal: force_xmin_x, tolerance: 0.001, relative: true}
outputs: {forces: [xmin], means: [domain]}
sweep:
  cases:
    - {name: finished, adapt.tolerance: 0.5}
    - {name: stopped, adapt.max_steps: 1}
    - {name: without_a_goal, adapt: {tolerance: 0.1, max_steps: 1}}
    - {name: unfinished}
