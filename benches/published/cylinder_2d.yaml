# Case 2D-1 of Schäfer and Turek: a rod in a channel, at a Reynolds number of 20.
parameters: {H: 0.41, mean: 0.2}
geometry:
  box: {min: [0, 0], max: [2.2, H]}
  bodies: {rod: {sphere: {center: [0.2, 0.2], radius: 0.05}}}
problem:
  equation: navier_stokes
  density: 1
  viscosity: 0.001
  boundaries:
    xmin: {velocity: [6*mean*y*(H - y)/H^2, 0]}
    xmax: {pressure: 0}
    default: {velocity: 0}
adapt: {goal: [drag, lift, drop], tolerance: 1e-4, relative: true}
outputs:
  probes: {front: [0.15, 0.2], back: [0.25, 0.2]}
  derived:
    drag: 2*force_rod_x/(mean^2*0.1)
    lift: 2*force_rod_y/(mean^2*0.1)
    drop: probe_front_p - probe_back_p
