"""The problems in the paper's plain form: the benchmark's baseline and the tests' oracle."""
