description: Stokes flow in 2D past a cylinder that blocks half of a channel.
geometry:
  box: {min: [-10, -2], max: [10, 2]}
  bodies:
    cylinder: {sphere: {center: [0, 0], radius: 1}}
problem:
  equation: stokes
  boundaries:
    xmin: {velocity: [1.5*(1 - y^2/4), 0]}
    xmax: {pressure: 0}
    default: {velocity: 0}
adapt: {goal: force_cylinder_x, tolerance: 0.005, relative: true}
