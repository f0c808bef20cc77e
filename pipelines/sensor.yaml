# What a sensor on a channel's wall takes up, against the flow rate.
description: >
  A solute binds as soon as it reaches a strip that is 100 µm long, in a channel that is 50 µm high.
  Lengths are in µm and times in s. The uptake is for each µm of depth and each unit of the inflowing
  concentration. At high rates it grows as their cube root, as Lévêque found.
units: {length: µm, outflow: µm²/s, rate: µm²/s}
parameters:
  rate: 1e4
  H: 50
geometry:
  box: {min: [-100, 0], max: [200, H]}
problem:
  equation: transport
  diffusivity: 100
  velocity: [6*rate*y*(H - y)/H^3, 0]
  boundaries:
    xmin: {inflow: 1}
    strip: {where: y == 0 and 0 < x < 100, value: 0}
    default: {flux: 0}
adapt: {goal: outflow_strip, tolerance: 0.005, relative: true}
outputs: {bulks: [xmax]}
sweep:
  rate: {from: 1e3, to: 1e6, count: 4, scale: log}
