"""From the files and options of a Snakemake run to one checked config, of studies or of the paper."""

from collections.abc import Mapping
from dataclasses import replace

from ..experiments.config.blocks import Block, merged
from ..experiments.config.loading import Config, Files, read_config
from ..experiments.config.schema import schema
from ..experiments.config.studies import MODEL_KINDS
from ..experiments.config.yaml_file import read_yaml
from ..installation import project_root


def load_config(
    files: Files,
    overrides: Mapping[str, object] | None = None,
    defaults: Files | None = None,
    beneath: Files = (),
) -> Config:
    """A study if it has a key that only studies have. Otherwise it is the paper, laid over `defaults`.

    beneath : the files that a Snakefile names. They give way to `files` that are a whole config themselves.
    """
    if beneath and _is_a_change_to(beneath, files):
        config = read_config([*beneath, *files], overrides, named_after=len(beneath) - 1)
    else:
        config = read_config(files, overrides)
    if _is_study(config.values):
        return config.checked("study", reserved=("reference", "paper", "quick"))
    if defaults is None:
        defaults = [project_root() / "config/paper.yaml"]
    values = _merged_layers([*map(read_yaml, defaults), config.values])
    return replace(config, values=values).checked("paper", reserved=("reference",))


def _is_a_change_to(beneath: Files, files: Files) -> bool:
    """Whether `files` only add to those. One that names a model does not, nor the paper to a study."""
    values = read_config(files).values
    model = values.get("model")
    names_a_model = isinstance(model, dict) and any(kind in model for kind in MODEL_KINDS)
    if names_a_model or "studies" in values:
        return False
    has_its_keys = not (_keys("paper") - _keys("study")).isdisjoint(values)
    is_of_the_paper = values.get("name") in ("paper", "quick") or has_its_keys
    return not (is_of_the_paper and _is_study(read_config(beneath).values))


def _keys(kind: str) -> set[str]:
    return set(schema()["$defs"][kind]["properties"])


def _is_study(values: Block) -> bool:
    """A key in the wrong letter case counts, so that the schema of a study can point it out."""
    study_only = _keys("study") - _keys("paper")
    return any(str(key).lower() in study_only for key in values)


def _merged_layers(layers: list[Block]) -> Block:
    """The paper's configs, one over the other. A `base` key stands for the installed config of that name."""
    installed = schema()["$defs"]["paper"]["properties"]["base"]["enum"]
    values: Block = {}
    for layer in layers:
        if layer.get("base") in installed:
            values = merged(values, read_yaml(project_root() / f"config/{layer['base']}.yaml"))
            layer = {key: value for key, value in layer.items() if key != "base"}
        values = merged(values, layer)
    return values
