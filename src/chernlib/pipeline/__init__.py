"""What the Snakemake workflow calls: the plan of a run, the work of each rule, and `chernlib init`."""

import os
from typing import Any

from ..experiments.config.studies import rebased
from ..experiments.config.yaml_file import read_yaml
from ..installation import project_root

__all__ = ["SNAKEFILE", "study_config"]

#: The path of the installed Snakefile, for ``include:`` and ``module`` in a workflow of your own.
SNAKEFILE = str(project_root() / "workflow/Snakefile")


def study_config(path: str | os.PathLike[str], **changes: object) -> dict[str, Any]:
    r"""Read the file of a study, as the ``config:`` of a Snakemake ``module``.

    The model's path in a file starts from that file's folder, and in a module's config from the working
    folder. This call converts the one to the other. The keys are checked when the workflow starts.

    Parameters
    ----------
    path : str or path-like
        The study's YAML or JSON file, in UTF-8, UTF-16 or UTF-32.
    **changes
        Top-level keys of the config to add or to replace, such as ``name``, the study's folder in
        ``results/``.

    Returns
    -------
    dict
        The config. Numbers from the file are still text, since the workflow reads forms such as ``1/3``.

    Raises
    ------
    InputError
        If the file is missing, or is not a YAML mapping. The message names the line of a mistake.

    Examples
    --------
    In a Snakefile:

    .. code-block:: text

        from chernlib.pipeline import SNAKEFILE, study_config

        module chern:
            snakefile: SNAKEFILE
            config: study_config("studies/mass.yaml", name="mass")

        use rule * from chern as chern_*

    >>> from pathlib import Path
    >>> from chernlib.pipeline import study_config
    >>> Path("studies").mkdir(exist_ok=True)
    >>> _ = Path("studies/mass.yaml").write_text("model: {python: model.py, dim: 4}\noccupied: 2")
    >>> study_config("studies/mass.yaml", name="mass")
    {'model': {'python': 'studies/model.py', 'dim': '4'}, 'occupied': '2', 'name': 'mass'}
    """
    return rebased(read_yaml(path) | changes, os.path.dirname(path), os.curdir)
