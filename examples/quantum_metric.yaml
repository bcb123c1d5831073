# The integrated quantum metric of the lower Haldane band. It diverges as the gap closes at t2 = 0.
model:
  python: haldane.py
  builder: haldane
quantity: quantum_metric
occupied: 1
sweep:
  t2: {from: 0, to: 0.5, step: 0.025}
