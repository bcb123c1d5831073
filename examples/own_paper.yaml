# A paper's worth of figures from one command: the three kinds in the paper, for a model of one's own.
# The keys above `studies` are shared, and each study lays its own over them.
model:
  python: wilson_dirac.py
  dim: 4
parameters: {m: -3, t: 0.6}
occupied: 2
labels: {m: '$m/c$', t: '$t/c$', fermi_energy: '$E_F/c$'}

studies:
  invariant:
    sweep:
      m: {from: -5, to: 5, step: 0.25}
    methods:
      - {method: uniform, n: [8, 16]}
      - {method: auto, tol: 0.1}

  convergence:
    sweep:
      m: [-3, -3.5]
    methods:
      - {method: fhs, n: [6, 10, 16, 24]}
      - {method: uniform, n: [6, 10, 16, 24]}
      - {method: auto, tol: [1e-1, 1e-2, 1e-3, 1e-4]}
    plot: convergence

  plateaus:
    quantity: plateaus
