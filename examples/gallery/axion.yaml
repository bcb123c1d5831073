# After the same paper: theta while the fourth momentum runs from 0 to pi.
model: {builtin: dirac}
quantity: axion_angle
path: [0, pi]
occupied: 2
sweep: {m: [-5, -4.5, -4.001, -3.999, -3.5, -3, -2.5, -2.001, -1.999, -1.5, -1]}
tol: 0.01
