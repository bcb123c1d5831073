"""The Chern marker of a finite sample, by the kernel polynomial method. docs/disorder.md has the equations.

    problem        the checked arguments
    disorder       the on-site terms of one sample
    torus          the clean model on a torus: its levels, and its hoppings as the kernel reads them
    team           threads that share the rows of a large sample
    sample         H of one sample, on blocks of vectors
    projector      the Chebyshev series of the step function
    levels         the level nearest to the Fermi energy, and the moments that resolve it
    marker         the local marker, from products of projectors and positions
    cell_sampling  which cells of a sample to take, and the error of their mean
    cost           the memory and the time of a run
    tasks          runs independent pieces of work, with progress and checkpoints
    survey         all markers of a run
    verdict        from those to a status, its words and a result

Inside this folder, energies are in units of the model's `energy_scale` and measured from its `constant`, so
that single precision holds them.
"""
