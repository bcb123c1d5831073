# The cycle pumps when it encloses a transition of the 3D insulator: m within `drive` of 1 or 3.
model:
  python: axion_pump.py
  dim: 4
parameters:
  drive: 0.5
occupied: 2
sweep:
  m: {from: 0, to: 4, step: 0.1}
