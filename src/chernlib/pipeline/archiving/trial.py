"""Builds the models of an archive from its own files, and compares them with those of its results.

That shows a file which a model reads and which was not packed, and the packages that it imports on the way.
It runs in a process of its own, in a folder with the archive's files.
"""

import json
import subprocess
import sys
import tempfile
from collections.abc import Mapping
from pathlib import Path
from typing import NamedTuple

from ...errors import InputError
from ...experiments.jobs.plan import Plan
from ...experiments.jobs.recording import RecordingModel
from ...experiments.jobs.staleness import Comparer
from ...experiments.records.point_spec import PointSpec, point_of
from ...storage import hdf5

_REPORT = "trial.json"


class Trial(NamedTuple):
    """faults : a sentence for each study whose model did not come out the same. modules : top-level ones."""

    faults: list[str]
    modules: list[str]


def try_models(members: Mapping[str, bytes], name: str) -> Trial:
    """For the files of an archive, by their paths, and the name of its run."""
    with tempfile.TemporaryDirectory() as folder:
        for path, data in members.items():
            file = Path(folder, path)
            file.parent.mkdir(parents=True, exist_ok=True)
            file.write_bytes(data)
        command = [sys.executable, "-P", "-m", __name__, name]
        done = subprocess.run(command, cwd=folder, capture_output=True, text=True, check=False)
        report = Path(folder, _REPORT)
        if not report.exists():
            last_words = done.stderr.strip().rpartition("\n")[2]
            return Trial([f"Building the models from the archived files ended with: {last_words}"], [])
        return Trial(*json.loads(report.read_bytes()))


def _changed_points(plan: Plan, table: str) -> list[PointSpec]:
    block = plan.studies[table]["model"]
    comparer = Comparer(RecordingModel(block, Path("config")))
    batch_of = dict(json.loads(Path(plan.index(table)).read_bytes()))
    changed = []
    for batch in plan.indices[table].batches:
        contents = hdf5.read(plan.result(batch), brief=True)
        inputs = {point_of(name): stored for name, stored in contents.inputs.items()}
        specs = {key: PointSpec.from_json(inputs[key]) for key in inputs if batch_of.get(key) == batch}
        stale = comparer.stale(specs, contents.fingerprints, files=None)
        changed += [spec for key, spec in specs.items() if key in stale]
    return changed


def _main(name: str) -> None:
    report = Path(_REPORT).absolute()
    plan = Plan.stored(Path("results", name))
    before = set(sys.modules)
    faults = []
    for table, study in plan.studies.items():
        try:
            changed = _changed_points(plan, table)
        except InputError as error:
            faults.append(f"From the archived files, the model of {study['name']} fails: {error}")
            continue
        if changed:
            faults.append(
                f"From the archived files, the model of {study['name']} is not the same at {len(changed):,} "
                f"points, the first with {dict(changed[0].parameters)}."
            )
    modules = {module.partition(".")[0] for module in sys.modules.keys() - before}
    report.write_text(json.dumps(Trial(faults, sorted(modules))))


if __name__ == "__main__":
    _main(sys.argv[1])
