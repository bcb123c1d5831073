# A sphere that moves off a Weyl node.
model:
  python: hamiltonians.py
  function: weyl
  sphere: {center: [0, 0, shift], radius: 1}
occupied: 1
sweep: {shift: [0, 0.25, 0.5, 0.75, 0.999999, 1.000001, 1.25, 1.5]}
