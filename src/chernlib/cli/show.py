"""The command `show`."""

import numpy as np

from ..storage.hdf5 import Contents, read
from .output import as_json, fields, phases_text


def show(file: str, *, in_json: bool) -> None:
    """Print what a result file holds."""
    contents = read(file)
    if in_json:
        listing = {
            "results": {name: fields(result) for name, result in contents.results.items()},
            "failures": contents.failures,
            "arrays": _shapes(contents),
            "inputs": contents.inputs,
        }
        print(as_json(listing))
        return
    for name, text in _texts(contents).items():
        parameters = contents.inputs.get(name, {}).get("parameters", "")
        print(name, parameters, f"\n{text}".replace("\n", "\n  "))
    for origin in dict.fromkeys(tuple(result.provenance.items()) for result in contents.results.values()):
        print("made with", ", ".join(f"{key} {value}" for key, value in origin))


def _shapes(contents: Contents) -> dict[str, dict[str, list[int]]]:
    return {
        name: {key: list(np.shape(array)) for key, array in arrays.items()}
        for name, arrays in contents.arrays.items()
    }


def _texts(contents: Contents) -> dict[str, str]:
    texts = {name: f"{result}\nsettings: {result.settings}" for name, result in contents.results.items()}
    texts |= {name: f"failed: {cause}" for name, cause in contents.failures.items()}
    for name, shapes in _shapes(contents).items():
        texts[name] = f"{texts.get(name, '')}\narrays: {shapes}".lstrip()
    for name, arrays in contents.arrays.items():
        if "outline" in arrays:
            from ..experiments.records.phases import phases_table  # it needs pandas, which is slow to import

            texts[name] = phases_text(phases_table(name, contents))
    return texts
