"""Reading a config: the file, its numbers, its schema, and the model and the study that it describes.

`loading.py` reads and checks it, with `yaml_file.py`, `numbers.py` and `schema.py`, and `studies.py` for
several studies in one. `study.py` expands it to cases and methods, and `keywords.py` gives it the arguments
of a Python call instead. `model_spec.py` builds the models, and `watch.py` and `imports.py` find their
`file_dependencies.py`.
"""
