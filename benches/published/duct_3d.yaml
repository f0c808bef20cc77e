# Case 3D-1Z of Schäfer and Turek: a rod across a duct, at a Reynolds number of 20.
parameters: {H: 0.41}
geometry:
  box: {min: [0, 0, 0], max: [2.5, H, H]}
  bodies: {rod: {cylinder: {from: [0.5, 0.2, 0], to: [0.5, 0.2, H], radius: 0.05}}}
problem:
  equation: navier_stokes
  density: 1
  viscosity: 0.001
  boundaries:
    xmin: {velocity: [7.2*y*z*(H - y)*(H - z)/H^4, 0, 0]}
    xmax: {pressure: 0}
    default: {velocity: 0}
adapt: {goal: drag, tolerance: 0.01, relative: true}
outputs:
  derived: {drag: 2*force_rod_x/(0.2^2*0.1*H)}
