"""Import, query, split and classify annotated music collections.

>>> import musicdb
>>> with musicdb.open(":memory:") as collection:
...     len(collection.query("Genre=jazz/blues and Drums=set"))
0
"""

from importlib import import_module as _import_module
from typing import TYPE_CHECKING

from musicdb import aliases as _aliases
from musicdb.annotations import syntax as _syntax
from musicdb.annotations.field import Field
from musicdb.api.collection import Collection, open
from musicdb.errors import MusicdbError, Problem, QueryError, StaleError, UsageError
from musicdb.interface.arguments import checked as _checked
from musicdb.store.pieces import Piece
from musicdb.version import __version__ as __version__

if TYPE_CHECKING:
    from musicdb.agreement.results import Agreement
    from musicdb.annotations.vocabulary import Label
    from musicdb.bundles.differences import Diff
    from musicdb.bundles.packing import BundleReport
    from musicdb.checking.check import CheckReport
    from musicdb.checking.findings import Finding
    from musicdb.checking.status import Status
    from musicdb.datasets.dataset import Dataset
    from musicdb.duplicates.search import Duplicates
    from musicdb.editing.edits import Difference, EditReport
    from musicdb.editing.history import UndoResult
    from musicdb.editing.rebasing import Rebased
    from musicdb.editing.writeback import WriteReport
    from musicdb.experiments.exploration import Doubt, FeatureTable, Listing, Neighbour
    from musicdb.experiments.results import Comparison, Evaluation
    from musicdb.experiments.space import Space
    from musicdb.experiments.training import Prediction, Predictions, Training
    from musicdb.exporting.dump import DumpReport
    from musicdb.exporting.excerpts import Excerpt, ExportReport
    from musicdb.importing.report import ImportReport
    from musicdb.labelling.answers import Card
    from musicdb.labelling.labeller import Labeller
    from musicdb.labelling.queue import Queue
    from musicdb.listening.design import Experiment as ListeningExperiment
    from musicdb.listening.listener import Listener
    from musicdb.listening.report import Report as ListeningReport
    from musicdb.query.outputs.curves import Curve
    from musicdb.query.outputs.segments import Segment, Segments
    from musicdb.query.select import Selection
    from musicdb.query.statistics.facets import Facet
    from musicdb.query.statistics.labels import LabelUse, ValueUse
    from musicdb.query.statistics.stats import Stats
    from musicdb.splits.credits import JointCredit
    from musicdb.splits.groups import Leak
    from musicdb.splits.split import Split
    from musicdb.store.experiments.agreements import AgreementSummary
    from musicdb.store.experiments.feature_cache import CachedSet
    from musicdb.store.experiments.models import ModelDetails
    from musicdb.store.experiments.runs import RunSummary
    from musicdb.store.imports.merge import Conflict
    from musicdb.store.sqlite.journal import Change
    from musicdb.suggest.suggestion import Suggestion, Suggestions
    from musicdb.tasks.onsets import Onsets

_aliases.install()

parse_field = _checked(_syntax.parse_field)
render_field = _checked(_syntax.render_field)

__all__ = [
    "Agreement", "AgreementSummary", "BundleReport", "CachedSet", "Card", "Change", "CheckReport",
    "Collection", "Comparison", "Conflict", "Curve", "Dataset", "Diff", "Difference", "Doubt",
    "DumpReport", "Duplicates", "EditReport", "Evaluation", "Excerpt", "ExportReport", "Facet",
    "FeatureTable",
    "Field", "Finding", "ImportReport", "JointCredit", "Label", "LabelUse", "Labeller", "Leak",
    "Listener", "ListeningExperiment", "ListeningReport", "Listing", "ModelDetails", "MusicdbError",
    "Neighbour", "Onsets", "Piece", "Prediction", "Predictions", "Problem", "QueryError", "Queue",
    "Rebased", "RunSummary", "Segment", "Segments", "Selection", "Space", "Split", "StaleError",
    "Stats", "Status", "Suggestion", "Suggestions", "Training", "UndoResult", "UsageError",
    "ValueUse", "WriteReport", "open", "parse_field", "render_field",
]  # fmt: skip

_RESULT_TYPES = {
    "Agreement": "musicdb.agreement.results.Agreement",
    "AgreementSummary": "musicdb.store.experiments.agreements.AgreementSummary",
    "BundleReport": "musicdb.bundles.packing.BundleReport",
    "CachedSet": "musicdb.store.experiments.feature_cache.CachedSet",
    "Card": "musicdb.labelling.answers.Card",
    "Change": "musicdb.store.sqlite.journal.Change",
    "CheckReport": "musicdb.checking.check.CheckReport",
    "Comparison": "musicdb.experiments.results.Comparison",
    "Conflict": "musicdb.store.imports.merge.Conflict",
    "Curve": "musicdb.query.outputs.curves.Curve",
    "Dataset": "musicdb.datasets.dataset.Dataset",
    "Diff": "musicdb.bundles.differences.Diff",
    "Difference": "musicdb.editing.edits.Difference",
    "Doubt": "musicdb.experiments.exploration.Doubt",
    "DumpReport": "musicdb.exporting.dump.DumpReport",
    "Duplicates": "musicdb.duplicates.search.Duplicates",
    "EditReport": "musicdb.editing.edits.EditReport",
    "Evaluation": "musicdb.experiments.results.Evaluation",
    "Excerpt": "musicdb.exporting.excerpts.Excerpt",
    "ExportReport": "musicdb.exporting.excerpts.ExportReport",
    "Facet": "musicdb.query.statistics.facets.Facet",
    "FeatureTable": "musicdb.experiments.exploration.FeatureTable",
    "Finding": "musicdb.checking.findings.Finding",
    "ImportReport": "musicdb.importing.report.ImportReport",
    "JointCredit": "musicdb.splits.credits.JointCredit",
    "Label": "musicdb.annotations.vocabulary.Label",
    "LabelUse": "musicdb.query.statistics.labels.LabelUse",
    "Labeller": "musicdb.labelling.labeller.Labeller",
    "Leak": "musicdb.splits.groups.Leak",
    "Listener": "musicdb.listening.listener.Listener",
    "ListeningExperiment": "musicdb.listening.design.Experiment",
    "ListeningReport": "musicdb.listening.report.Report",
    "Listing": "musicdb.experiments.exploration.Listing",
    "ModelDetails": "musicdb.store.experiments.models.ModelDetails",
    "Neighbour": "musicdb.experiments.exploration.Neighbour",
    "Onsets": "musicdb.tasks.onsets.Onsets",
    "Prediction": "musicdb.experiments.training.Prediction",
    "Predictions": "musicdb.experiments.training.Predictions",
    "Queue": "musicdb.labelling.queue.Queue",
    "Rebased": "musicdb.editing.rebasing.Rebased",
    "RunSummary": "musicdb.store.experiments.runs.RunSummary",
    "Segment": "musicdb.query.outputs.segments.Segment",
    "Segments": "musicdb.query.outputs.segments.Segments",
    "Selection": "musicdb.query.select.Selection",
    "Space": "musicdb.experiments.space.Space",
    "Split": "musicdb.splits.split.Split",
    "Stats": "musicdb.query.statistics.stats.Stats",
    "Status": "musicdb.checking.status.Status",
    "Suggestion": "musicdb.suggest.suggestion.Suggestion",
    "Suggestions": "musicdb.suggest.suggestion.Suggestions",
    "Training": "musicdb.experiments.training.Training",
    "UndoResult": "musicdb.editing.history.UndoResult",
    "ValueUse": "musicdb.query.statistics.labels.ValueUse",
    "WriteReport": "musicdb.editing.writeback.WriteReport",
}
"""Imported on first use, since many of their modules load NumPy."""


if not TYPE_CHECKING:  # which would take any name for a member

    def __getattr__(name: str) -> type:
        if name not in _RESULT_TYPES:
            raise AttributeError(f"module 'musicdb' has no attribute {name!r}")
        module, _, member = _RESULT_TYPES[name].rpartition(".")
        return getattr(_import_module(module), member)

    def __dir__() -> list[str]:
        return sorted({*globals(), *__all__})
