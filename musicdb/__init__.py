"""Import, query, split and classify annotated music collections.

>>> import musicdb
>>> with musicdb.open(":memory:") as collection:
...     len(collection.query("Genre=jazz/blues and Drums=set"))
0
"""

from importlib import import_module as _import_module
from typing import TYPE_CHECKING

from musicdb.annotations import syntax as _syntax
from musicdb.annotations.field import Field
from musicdb.api.collection import Collection, open
from musicdb.arguments import checked as _checked
from musicdb.errors import MusicdbError, Problem, QueryError, StaleError, UsageError
from musicdb.store.pieces import Piece
from musicdb.version import __version__ as __version__

if TYPE_CHECKING:
    from musicdb.agreement.results import Agreement
    from musicdb.annotations.vocabulary import Label
    from musicdb.bundles.packing import BundleReport
    from musicdb.checking.check import CheckReport
    from musicdb.checking.findings import Finding
    from musicdb.checking.status import Status
    from musicdb.datasets.dataset import Dataset
    from musicdb.duplicates.search import Duplicates
    from musicdb.editing.edits import Difference, EditReport
    from musicdb.editing.history import Travel as UndoResult
    from musicdb.editing.rebasing import Rebased
    from musicdb.editing.writeback import WriteReport
    from musicdb.experiments.explore import Doubt, FeatureTable, Listing, Neighbour
    from musicdb.experiments.results import Comparison, Evaluation
    from musicdb.experiments.space import Space
    from musicdb.experiments.trained import Prediction, Predictions, Training
    from musicdb.exporting.dump import DumpReport
    from musicdb.exporting.excerpts import Excerpt, ExportReport
    from musicdb.features.cache import CachedSet
    from musicdb.importing.report import ImportReport
    from musicdb.labelling.answers import Card
    from musicdb.labelling.labeller import Labeller
    from musicdb.labelling.queue import Queue
    from musicdb.listening.design import Experiment as ListeningExperiment
    from musicdb.listening.listener import Listener
    from musicdb.listening.report import Report as ListeningReport
    from musicdb.query.curves import Curve
    from musicdb.query.facets import Facet
    from musicdb.query.labels import LabelUse, ValueUse
    from musicdb.query.segments import Segment, Segments
    from musicdb.query.select import Selection
    from musicdb.query.stats import Stats
    from musicdb.splits.credits import JointCredit
    from musicdb.splits.groups import Leak
    from musicdb.splits.split import Split
    from musicdb.store.agreements import AgreementSummary
    from musicdb.store.journal import Change
    from musicdb.store.merge import Conflict
    from musicdb.store.models import ModelDetails
    from musicdb.store.runs import RunSummary
    from musicdb.suggest.suggestion import Suggestion, Suggestions
    from musicdb.tasks.onsets import Onsets

parse_field = _checked(_syntax.parse_field)
render_field = _checked(_syntax.render_field)

__all__ = [
    "Agreement", "AgreementSummary", "BundleReport", "CachedSet", "Card", "Change", "CheckReport",
    "Collection", "Comparison", "Conflict", "Curve", "Dataset", "Difference", "Doubt", "DumpReport",
    "Duplicates", "EditReport", "Evaluation", "Excerpt", "ExportReport", "Facet", "FeatureTable",
    "Field", "Finding", "ImportReport", "JointCredit", "Label", "LabelUse", "Labeller", "Leak",
    "Listener", "ListeningExperiment", "ListeningReport", "Listing", "ModelDetails", "MusicdbError",
    "Neighbour", "Onsets", "Piece", "Prediction", "Predictions", "Problem", "QueryError", "Queue",
    "Rebased", "RunSummary", "Segment", "Segments", "Selection", "Space", "Split", "StaleError",
    "Stats", "Status", "Suggestion", "Suggestions", "Training", "UndoResult", "UsageError",
    "ValueUse", "WriteReport", "open", "parse_field", "render_field",
]  # fmt: skip

_RESULT_TYPES = {
    "Agreement": "musicdb.agreement.results.Agreement",
    "AgreementSummary": "musicdb.store.agreements.AgreementSummary",
    "BundleReport": "musicdb.bundles.packing.BundleReport",
    "CachedSet": "musicdb.features.cache.CachedSet",
    "Card": "musicdb.labelling.answers.Card",
    "Change": "musicdb.store.journal.Change",
    "CheckReport": "musicdb.checking.check.CheckReport",
    "Comparison": "musicdb.experiments.results.Comparison",
    "Conflict": "musicdb.store.merge.Conflict",
    "Curve": "musicdb.query.curves.Curve",
    "Dataset": "musicdb.datasets.dataset.Dataset",
    "Difference": "musicdb.editing.edits.Difference",
    "Doubt": "musicdb.experiments.explore.Doubt",
    "DumpReport": "musicdb.exporting.dump.DumpReport",
    "Duplicates": "musicdb.duplicates.search.Duplicates",
    "EditReport": "musicdb.editing.edits.EditReport",
    "Evaluation": "musicdb.experiments.results.Evaluation",
    "Excerpt": "musicdb.exporting.excerpts.Excerpt",
    "ExportReport": "musicdb.exporting.excerpts.ExportReport",
    "Facet": "musicdb.query.facets.Facet",
    "FeatureTable": "musicdb.experiments.explore.FeatureTable",
    "Finding": "musicdb.checking.findings.Finding",
    "ImportReport": "musicdb.importing.report.ImportReport",
    "JointCredit": "musicdb.splits.credits.JointCredit",
    "Label": "musicdb.annotations.vocabulary.Label",
    "LabelUse": "musicdb.query.labels.LabelUse",
    "Labeller": "musicdb.labelling.labeller.Labeller",
    "Leak": "musicdb.splits.groups.Leak",
    "Listener": "musicdb.listening.listener.Listener",
    "ListeningExperiment": "musicdb.listening.design.Experiment",
    "ListeningReport": "musicdb.listening.report.Report",
    "Listing": "musicdb.experiments.explore.Listing",
    "ModelDetails": "musicdb.store.models.ModelDetails",
    "Neighbour": "musicdb.experiments.explore.Neighbour",
    "Onsets": "musicdb.tasks.onsets.Onsets",
    "Prediction": "musicdb.experiments.trained.Prediction",
    "Predictions": "musicdb.experiments.trained.Predictions",
    "Queue": "musicdb.labelling.queue.Queue",
    "Rebased": "musicdb.editing.rebasing.Rebased",
    "RunSummary": "musicdb.store.runs.RunSummary",
    "Segment": "musicdb.query.segments.Segment",
    "Segments": "musicdb.query.segments.Segments",
    "Selection": "musicdb.query.select.Selection",
    "Space": "musicdb.experiments.space.Space",
    "Split": "musicdb.splits.split.Split",
    "Stats": "musicdb.query.stats.Stats",
    "Status": "musicdb.checking.status.Status",
    "Suggestion": "musicdb.suggest.suggestion.Suggestion",
    "Suggestions": "musicdb.suggest.suggestion.Suggestions",
    "Training": "musicdb.experiments.trained.Training",
    "UndoResult": "musicdb.editing.history.Travel",
    "ValueUse": "musicdb.query.labels.ValueUse",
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
