# The Dirac model, from its integer in k-space to its phases under disorder. `make anderson` adds its boundary
# states and the self-consistent Born approximation. docs/disorder.md discusses the figure.
name: anderson
model: {builtin: dirac}
fermi_energy: 0
labels: {m: '$m/c$', disorder: 'disorder $W/c$'}
studies:
  clean:
    phases: {m: {from: -6.5, to: -1}}
  disordered:
    quantity: real_space_chern
    size: 10
    cells: 4
    sweep:
      m: {from: -6.375, to: -1.125, step: 0.25}
      disorder: {from: 0, to: 12, step: 1}
