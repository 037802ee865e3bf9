"""The measures of MIREX's tasks, as mir_eval has them, for ``score``, ``agree`` and ``onsets``."""

from musicdb.tasks.mirex.inputs import Unscorable
from musicdb.tasks.mirex.measures import Measure, measure_for

__all__ = ["Measure", "Unscorable", "measure_for"]
