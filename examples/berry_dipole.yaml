# The Berry curvature dipole of a strained honeycomb insulator with time reversal.
model:
  python: haldane.py
  builder: haldane
parameters: {delta: 0.3, t2: 0, strain: 0.3}
quantity: berry_dipole
temperature: 0.03  # k_B T, in the unit of the hopping
sweep:
  fermi_energy: {from: -1.5, to: 1.5, step: 0.05}
tol: 0.01
