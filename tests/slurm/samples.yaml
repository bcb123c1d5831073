model: {builtin: dirac}
quantity: real_space_chern
parameters: {m: -3}
fermi_energy: 0
size: 8
disorder: 2
cells: 4
sweep: {sample: [0, 1, 2, 3]}
average: sample
batch_seconds: 2
