# After Liu, Chen and Zhou, arXiv:2312.16013, with parameters of our own: a trivial insulator, driven.
model: {python: hamiltonians.py, function: driven, dim: 4}
occupied: 4
sweep: {omega: [12, 16, 20], V: [0.3, 3]}
tol: 0.1
plot: curve
