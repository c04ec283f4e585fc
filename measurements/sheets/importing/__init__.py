"""Preview, then record.

`services` is what users can ask for. `running` takes an import through a pass over its file. The pass gets
its `verdicts` from a source: `gaugings`, `registers`, `stock` or `certificates`. `originals` keeps the file.
"""
