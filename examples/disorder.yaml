# Disorder destroys a Chern insulator (m = -1), and makes one of a trivial insulator (m = -2.2).
model:
  python: disorder.py
  builder: disordered
occupied: 9
sweep:
  W: {from: 0, to: 12, step: 1}
  m: [-1, -2.2]
  sample: {from: 1, to: 20, step: 1}
tol: 0.1
average: sample
plot: curve
labels: {W: 'disorder $W/t$'}
