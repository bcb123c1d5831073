# The butterfly of the 4D quantum Hall effect: the gaps of the coupled Harper model, with their C2.
model:
  python: hofstadter.py
  function: coupled_harper
quantity: plateaus
sweep:
  flux: {from: 0, to: 1/2, denominator: 8}
