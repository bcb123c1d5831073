"""The Chern marker of a finite sample, by the kernel polynomial method. docs/real-space.md has the equations.

    problem    the checked arguments
    disorder   the on-site terms of one sample
    torus      the clean model on a torus: its levels, and its hoppings as the kernel reads them
    team       threads that share the rows of a large sample
    sample     H of one sample, on blocks of vectors
    levels     the level nearest to the Fermi energy, and the moments that resolve it
    projector  the Chebyshev series of the step function
    marker     the local marker, from products of projectors and positions
    cost       the memory and the time of a run
    tasks      runs independent pieces of work, with progress and checkpoints
    survey     which markers a run computes, in which samples
    verdict    their mean, its error, and what the size and the moments do to it

Inside this folder, energies are in units of the model's `energy_scale` and measured from its `constant`, so
that single precision holds them.
"""
