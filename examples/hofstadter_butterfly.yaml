# Hofstadter's butterfly: every gap at every flux p/q up to q = 25, in the colour of its Chern number.
model:
  python: hofstadter.py
  function: square_lattice
quantity: plateaus
sweep:
  flux: {from: 0, to: 1, denominator: 25}
