# After Chen, Yi and Zhou, with parameters of our own: the Dirac model on 10^4 cells with random energies.
model: {builtin: dirac}
quantity: real_space_chern
parameters: {m: -3}
size: 10
fermi_energy: 0
cells: 4
sweep: {disorder: [0, 2]}
