# A 4D phase diagram of 1,000 points. The gap closes where m +- t is -3, -1, 1 or 3.
model:
  python: wilson_dirac.py
  dim: 4
occupied: 2
sweep:
  m: {from: -4.9, to: 4.9, points: 50}
  t: {from: 0.1, to: 2, points: 20}
