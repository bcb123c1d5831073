"""The archive of a run: all that it takes to redraw it, and to compute it again.

`archive.py` packs it, from `model_files.py`, the `own_files.py` of the user's rules, and the `packages.py`
that both import. Before that, `trial.py` builds the models from the packed files. `reproduce.py` goes into
each archive, and is the command that checks it.
"""
