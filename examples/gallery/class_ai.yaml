# After Price, Phys. Rev. B 101, 205141: a lattice with time reversal and no spin.
model:
  python: hamiltonians.py
  function: class_ai
  dim: 4
  reciprocal: [[pi, pi, 0, 0], [-pi, pi, 0, 0], [0, 0, pi, pi], [0, 0, -pi, pi]]
occupied: 2
sweep: {m: [-7, 0, 7]}
tol: 0.1
