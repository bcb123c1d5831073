# After Sugawa et al., Science 360, 1429, and Kolodrubetz, Phys. Rev. Lett. 117, 015301.
model:
  python: hamiltonians.py
  function: monopole
  sphere: {center: [shift, 0, 0, 0, 0], radius: 1}
occupied: 2
sweep: {shift: [0, 0.25, 0.5, 0.75, 0.999999, 1.000001, 1.25, 1.5]}
tol: 0.1
