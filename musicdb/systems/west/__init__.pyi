from . import contrast as contrast
from . import gaussian_tree as gaussian_tree
