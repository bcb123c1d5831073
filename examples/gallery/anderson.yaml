# After Chen, Yi and Zhou, on the 4D topological Anderson insulator, with parameters of our own.
model: {python: hamiltonians.py, builder: disordered}
occupied: 32
sweep: {W: [0.5, 1]}
tol: 0.1
