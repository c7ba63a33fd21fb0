"""With this folder and its parent on PYTHONPATH, commands and their kernels use the toy method."""

from crisismort.crises import METHODS

METHODS["small-area"] = "toy.analysis:ToyAnalysis"
