"""The schema, the default config and the manual agree."""

from places import ROOT

from chernlib.experiments.config.schema import schema
from chernlib.experiments.config.yaml_file import read_yaml

PAPER = ROOT / "config/paper.yaml"


def test_the_defaults_the_schema_and_the_docs_are_in_step():
    defaults, known = read_yaml(PAPER), schema()["$defs"]["paper"]["properties"]
    assert known.keys() - defaults.keys() == {"threads", "batch_seconds", "base", "compute"}
    for name, section in defaults.items():
        assert not isinstance(section, dict) or section.keys() == known[name]["properties"].keys()
    study, page = schema()["$defs"]["study"]["properties"], (ROOT / "docs/config.md").read_text()
    assert [key for key in [*known, *study, *study["model"]["properties"]] if f"`{key}`" not in page] == []
