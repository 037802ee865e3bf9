"""Keep the modules of earlier releases, and their members, importable under their old names.

>>> from musicdb.experiments.explore import Listing
>>> Listing.__module__
'musicdb.experiments.exploration'
"""

from __future__ import annotations

import sys
from collections.abc import Sequence
from functools import partial
from importlib import import_module
from importlib.machinery import ModuleSpec, PathFinder, SourceFileLoader
from types import ModuleType

MOVED_MODULES = {
    "agreement.compare": "agreement.comparison",
    "api.curating": "api.vocabulary",
    "api.editing": "api.edits",
    "api.exchange": "api.exports",
    "arguments": "interface.arguments",
    "bundles.placing": "bundles.placement",
    "bundles.unpacking": "bundles.folder",
    "catalogue.heittola": "systems.heittola.recipes",
    "catalogue.jiang": "systems.jiang.recipes",
    "catalogue.lidy": "systems.lidy.recipes",
    "catalogue.rows": "interface.options",
    "catalogue.tzanetakis": "systems.tzanetakis.recipes",
    "catalogue.west": "systems.west.recipes",
    "cli.agreeing": "cli.agreement",
    "cli.browsing": "cli.queries",
    "cli.curating": "cli.checks",
    "cli.detecting": "cli.predictions",
    "cli.editing": "cli.edits",
    "cli.exchange": "cli.imports",
    "cli.exploring": "cli.features",
    "cli.learning": "cli.models",
    "cli.listing": "cli.plain_query",
    "cli.serving": "cli.server",
    "cli.suggesting": "cli.predictions",
    "cluster": "workers.cluster",
    "editing.stating": "editing.declarations",
    "experiments.assign": "splits.assign",
    "experiments.condition": "tasks.detection.condition",
    "experiments.detection": "tasks.detection.task",
    "experiments.detection_scores": "tasks.scores.detection",
    "experiments.duplicates": "duplicates.search",
    "experiments.evaluate": "experiments.evaluation",
    "experiments.examples": "tasks.examples",
    "experiments.explore": "experiments.exploration",
    "experiments.kinship": "splits.groups",
    "experiments.list_audio": "tasks.tagging.analysis",
    "experiments.method": "tasks.method",
    "experiments.metrics": "tasks.metrics",
    "experiments.onsets": "tasks.onsets",
    "experiments.presence_scores": "tasks.scores.activity",
    "experiments.published": "splits.published",
    "experiments.recording": "tasks.confounds",
    "experiments.score": "experiments.scoring",
    "experiments.splits": "splits.split",
    "experiments.tasks": "tasks.targets",
    "experiments.timeline": "tasks.timeline",
    "experiments.trained": "experiments.training",
    "exporting.jams": "formats.jams.writing",
    "features.beat_histogram": "systems.tzanetakis.beat_histogram",
    "features.cache": "store.experiments.feature_cache",
    "features.cepstrum": "systems.tzanetakis.cepstrum",
    "features.contrast": "systems.west.contrast",
    "features.fingerprint": "duplicates.fingerprint",
    "features.fingerprint_index": "duplicates.index",
    "features.fingerprint_spool": "duplicates.spool",
    "features.glide": "features.own.glide",
    "features.held": "features.clip_features",
    "features.matching": "duplicates.matching",
    "features.mpeg7": "systems.jiang.mpeg7",
    "features.note_frames": "systems.jiang.note_frames",
    "features.partials": "models.notes.partials",
    "features.periodicity": "systems.heittola.periodicity",
    "features.rhythm": "features.own.rhythm",
    "features.rhythm_patterns": "systems.lidy.rhythm_patterns",
    "features.segment_pool": "systems.lidy.segment_pool",
    "features.sonogram": "systems.lidy.sonogram",
    "features.spectrum_descriptor": "systems.lidy.spectrum_descriptor",
    "features.strokes": "features.own.strokes",
    "features.superflux": "features.own.superflux",
    "features.surface": "systems.tzanetakis.surface",
    "features.sustain": "features.own.sustain",
    "features.texture": "features.own.texture",
    "features.texture_windows": "systems.tzanetakis.texture_windows",
    "features.timbre": "features.own.timbre",
    "features.tonal": "features.own.tonal",
    "files": "filesystem.writing",
    "formats.ann": "formats.annotation_files.ann",
    "formats.cells": "formats.spreadsheets.cells",
    "formats.columns": "formats.spreadsheets.columns",
    "formats.decimals": "formats.spreadsheets.decimals",
    "formats.events": "formats.label_tracks.events",
    "formats.labelled": "formats.label_tracks.track_writing",
    "formats.number_formats": "formats.spreadsheets.number_formats",
    "formats.pieces_json": "formats.tools.pieces_json",
    "formats.predictions.chances": "formats.predictions.probabilities",
    "formats.rewrite": "formats.annotation_files.rewrite",
    "formats.rows": "formats.spreadsheets.rows",
    "formats.sheets": "formats.tables.sheets",
    "formats.stated": "formats.annotation_files.declared_ids",
    "formats.svl": "formats.tools.svl",
    "formats.table": "formats.tables.table",
    "formats.tables.audio_names": "formats.guessing.audio_names",
    "formats.tables.clips": "formats.guessing.clips",
    "formats.tables.judges": "formats.tables.annotators",
    "formats.tables.purpose": "formats.guessing.purpose",
    "formats.tables.shapes": "formats.tables.records",
    "formats.tools.markup": "formats.tables.markup",
    "formats.tools.sv_columns": "formats.guessing.sv_columns",
    "formats.tracks": "formats.label_tracks.tracks",
    "formats.xlsx": "formats.spreadsheets.xlsx",
    "frames": "interface.data_frames",
    "grammars": "annotations.grammars",
    "importing.identity.forms": "importing.guessing.forms",
    "importing.identity.names": "importing.guessing.same_names",
    "importing.identity.patterns": "importing.guessing.patterns",
    "importing.identity.recordings": "importing.guessing.recordings",
    "importing.identity.ties": "importing.identity.declared_files",
    "importing.known": "importing.stored_pieces",
    "importing.layout": "importing.layout_files.layout",
    "importing.roots": "importing.scanning.roots",
    "importing.ruling": "importing.layout_files.in_force",
    "importing.summary": "importing.reporting.summary",
    "importing.survey": "importing.scanning.scan",
    "importing.walk": "importing.scanning.walk",
    "models.equal_error": "models.thresholds",
    "models.frame_classifiers": "systems.jiang.frame_classifiers",
    "models.gaussian": "systems.tzanetakis.gaussian",
    "models.gaussian_hierarchy": "systems.tzanetakis.gaussian_hierarchy",
    "models.gaussian_split": "systems.west.gaussian_split",
    "models.gaussian_tree": "systems.west.gaussian_tree",
    "models.gmm": "systems.heittola.gmm",
    "models.hmm": "systems.heittola.hmm",
    "models.instrument_trees": "systems.jiang.instrument_trees",
    "models.jiang_cascade": "systems.jiang.cascade",
    "models.jiang_frames": "systems.jiang.multilabel",
    "models.likelihood": "systems.heittola.likelihood",
    "models.listener": "models.tagger",
    "models.mahalanobis": "systems.heittola.mahalanobis",
    "models.markov": "systems.heittola.markov",
    "models.mmi": "systems.heittola.mmi",
    "models.note_listeners": "models.notes.training",
    "models.note_mixing": "models.notes.mixing",
    "models.note_templates": "models.notes.templates",
    "models.pairwise_svm": "systems.lidy.pairwise_svm",
    "models.partial_network": "models.notes.network",
    "models.ratio": "systems.heittola.ratio",
    "models.registry": "catalogue.models",
    "models.spectrum_search": "systems.jiang.spectrum_search",
    "models.storage": "catalogue.storage",
    "models.subgenres": "systems.heittola.subgenres",
    "options": "interface.options",
    "parallel": "workers.parallel",
    "query.columns": "query.outputs.columns",
    "query.facets": "query.statistics.facets",
    "query.frames": "query.outputs.frames",
    "query.keywords": "query.syntax.keywords",
    "query.labels": "query.statistics.labels",
    "query.nodes": "query.syntax.nodes",
    "query.parse": "query.syntax.parse",
    "query.segments": "query.outputs.segments",
    "query.stand_ins": "query.fallback",
    "query.stats": "query.statistics.stats",
    "store.agreements": "store.experiments.agreements",
    "store.blinds": "store.sqlite.blinding",
    "store.bulk": "store.imports.bulk",
    "store.bundled": "store.imports.bundled",
    "store.connection": "store.sqlite.connection",
    "store.file": "store.sqlite.file",
    "store.hiding": "store.imports.removals",
    "store.intents": "store.sqlite.file_transactions",
    "store.joins": "store.imports.joins",
    "store.journal": "store.sqlite.journal",
    "store.listenings": "store.experiments.listenings",
    "store.merge": "store.imports.merge",
    "store.models": "store.experiments.models",
    "store.runs": "store.experiments.runs",
    "store.schema": "store.sqlite.schema",
    "store.splits": "store.experiments.splits",
    "suggest.chances": "suggest.probabilities",
    "suggest.network": "features.own.network",
    "suggest.run": "suggest.batch",
    "systems.heittola.equal_error": "models.thresholds",
    "systems.heittola.mfcc": "features.mfcc",
    "systems.recipe": "models.recipe",
    "systems.tzanetakis.hierarchy": "models.hierarchy",
    "tasks.activity.scores": "tasks.scores.activity",
    "tasks.detection.holding": "tasks.detection.condition_times",
    "tasks.detection.scores": "tasks.scores.detection",
    "tasks.figures": "tasks.results",
    "tasks.tagging.naming": "tasks.tagging.decisions",
    "tasks.tagging.scores": "tasks.scores.tagging",
    "tasks.truth": "tasks.reference",
    "work": "context",
}
MOVED_MEMBERS = {
    "agreement.opinions": {"agreement.opinions": "Judged=AnnotatedPiece"},
    "api.agreeing": {"api.collection": "Agreeing=Collection"},
    "api.bundling": {
        "api.collection": "Bundling=Collection",
        "api.imports": "import_with_bundles=_import_with_bundles",
    },
    "api.curating": {"api.collection": "Curating=Collection"},
    "api.datasets": {"api.collection": "Datasets=Collection"},
    "api.editing": {"api.collection": "Editing=Collection"},
    "api.exchange": {"api.collection": "Exchange=Collection"},
    "api.exploring": {"api.collection": "Exploring=Collection"},
    "api.labelling": {"api.collection": "Labelling=Collection"},
    "api.learning": {"api.collection": "Learning=Collection"},
    "api.listening": {"api.collection": "Listening=Collection"},
    "api.reading": {"api.collection": "Reading=Collection"},
    "api.splitting": {"api.collection": "Splitting=Collection"},
    "api.suggesting": {"api.collection": "Suggesting=Collection"},
    "bundles.placing": {"bundles.placement": "Placing=Placement"},
    "bundles.unpacking": {"bundles.folder": "Place=BundleFolder"},
    "catalogue.adapter": {"catalogue.adapter": "Adapter=_Adapter"},
    "catalogue.detection": {
        "catalogue": "FEATURE_SETS MODELS RECIPES",
        "catalogue.own": "DEFAULT=DETECTION",
    },
    "catalogue.drums": {
        "catalogue": "FEATURE_SETS MODELS RECIPES",
        "catalogue.own": "DEFAULT=ACTIVITY",
    },
    "catalogue.jiang": {"catalogue.own": "TAG_FEATURES DEFAULT=TAGGING"},
    "catalogue.rows": {
        "features.sets": "FeatureSet",
        "models.model": "Model",
        "models.recipe": "Recipe",
    },
    "cli.app": {
        "cli.parameters": "Query Format Level Seed Jobs Overwrite Yes DryRun",
        "cli.session": "opened comma_separated",
    },
    "cli.bundles": {"cli.exports": "bundle", "cli.imports": "print_restored=_print_restored"},
    "cli.curating": {"cli.vocabulary": "group show load reset"},
    "cli.exchange": {"cli.exports": "export dump"},
    "cli.exploring": {"cli.experiments": "audit"},
    "cli.learning": {"cli.experiments": "evaluate", "cli.parameters": "Split Folds FoldsBy"},
    "cli.output": {"cli.output": "agree=confirm_or_stop"},
    "cli.results": {
        "cli.experiments": "score",
        "cli.results": "print_evaluation=_print_evaluation print_comparison=_print_comparison",
        "cli.runs": "Number runs list_runs show repeat drop",
    },
    "editing.history": {"editing.history": "travel=undo_changes"},
    "editing.pending": {"store.piece_ids": "edited_pieces"},
    "editing.rebasing": {"annotations.spans": "Span"},
    "editing.stating": {
        "editing.declarations": "Stating=Declarations",
        "store.imports.piece_files": "Linked=Link linked_to=links_of",
    },
    "experiments.classes": {"tasks.classification": "Classes=Classification classify"},
    "experiments.evaluate": {"experiments.evaluation": "warn_of_guesses=warn_of_predicted_labels"},
    "experiments.examples": {"context": "Work=Context some"},
    "experiments.kinship": {"splits.credits": "artists_in", "splits.groups": "Kinship=Groups"},
    "experiments.list_audio": {"tasks.tagging.analysis": "hear=analyse"},
    "experiments.list_index": {
        "tasks.tagging.decisions": "Heard=Confidences choose_names=choose_tags runs field_of"
    },
    "experiments.lists": {"tasks.tagging.task": "Lists=Tagging"},
    "experiments.onsets": {"features.onset_detection": "DEFAULT_FUNCTION FUNCTIONS"},
    "experiments.presence": {"tasks.activity.task": "Presence=Activity"},
    "experiments.presence_model": {"tasks.activity.detector": "Detector=ActivityDetector inputs"},
    "experiments.presence_scores": {"tasks.scores.activity": "presence_scores=activity_scores"},
    "experiments.recording": {"tasks.confounds": "warn_of_giveaways=warn_of_confounds"},
    "experiments.task": {"tasks.results": "Record", "tasks.task": "Answer=Output Task"},
    "experiments.trials": {
        "tasks.detection.intervals": (
            "Trial=Interval trials_of=intervals_of with_trials=with_intervals "
            "describe_trials=describe_intervals cut"
        )
    },
    "exporting.excerpts": {"exporting.cutting": "OVERRUN"},
    "exporting.jams": {"formats.jams.writing": "render=_render"},
    "features.beat_histogram": {"systems.tzanetakis.beat_histogram": "Extractor=BeatHistogram"},
    "features.cepstrum": {"systems.tzanetakis.cepstrum": "Extractor=CepstrumStatistics"},
    "features.contrast": {"systems.west.contrast": "Extractor=Contrast"},
    "features.embedding": {"features.embedding": "Extractor=Embedding"},
    "features.glide": {"features.own.glide": "Extractor=Glide"},
    "features.held": {"features.clip_features": "Held=SetFeatures Shelf=FrameFile"},
    "features.mpeg7": {"systems.jiang.mpeg7": "Cepstra=NoteCepstra"},
    "features.periodicity": {"systems.heittola.periodicity": "Extractor=Periodicity"},
    "features.rhythm": {"features.own.rhythm": "Extractor=Rhythm"},
    "features.seconds": {
        "tasks.activity.seconds": "VERSION CEPSTRAL_FRAMES CEPSTRAL_SETS outline by_second"
    },
    "features.sets": {"catalogue.features": "feature_names feature_versions"},
    "features.spectrum_descriptor": {
        "systems.lidy.spectrum_descriptor": "Extractor=SpectrumDescriptor"
    },
    "features.strokes": {"features.own.strokes": "Extractor=Strokes"},
    "features.surface": {"systems.tzanetakis.surface": "Extractor=Surface"},
    "features.sustain": {"features.own.sustain": "Extractor=Sustain"},
    "features.texture": {"features.own.texture": "Extractor=Texture"},
    "features.timbre": {"features.own.timbre": "Extractor=Timbre"},
    "features.tonal": {"features.own.tonal": "Extractor=Tonal"},
    "files": {"filesystem.temporary": "temporary_beside"},
    "formats.columns": {"formats.guessing.surroundings": "label_of_file"},
    "formats.document": {"formats.guessing.surroundings": "Guess"},
    "formats.events": {
        "formats.guessing.events": "recognise",
        "formats.label_tracks.events": "rows_of=_rows",
    },
    "formats.fields": {"annotations.field": "MARK"},
    "formats.guessing": {
        "formats.guessing.columns": "Undecided guess label_for",
        "formats.label_tracks.tracks": "COMMA_PAIR",
        "formats.numeric": "time_columns",
    },
    "formats.hints": {
        "formats.guessing.surroundings": "hinted=path_label",
        "formats.spreadsheets.columns": "LABELS",
    },
    "formats.jams": {"formats.jams.reading": "METADATA read_observation observation_of"},
    "formats.predictions.chances": {
        "formats.predictions.probabilities": "is_chance=is_probability"
    },
    "formats.predictions.output": {
        "formats.predictions.output": "Chances=Probabilities Known=CollectionLookup"
    },
    "formats.record": {"formats.guessing.records": "recognise"},
    "formats.registry": {"formats.guessing.detect": "detect"},
    "formats.sheets": {
        "formats.tables.headers": "header_index=_header_index",
        "formats.tables.trees": "json_objects load_json",
    },
    "formats.stated": {
        "formats.annotation_files.declared_ids": "Stated=DeclaredIds is_stated=has_declared_ids"
    },
    "formats.table": {"formats.guessing.tables": "recognise"},
    "formats.tables.ids": {"formats.guessing.ids": "piece_column"},
    "formats.tables.judges": {"formats.tables.annotators": "Judges=AnnotatorColumns"},
    "formats.tables.nesting": {"formats.tables.nesting": "tell_of_arrays=warn_of_arrays"},
    "formats.timed": {"formats.timed": "Layout=Roles"},
    "formats.tracks": {"formats.guessing.tracks": "recognise"},
    "formats.value": {"formats.guessing.values": "recognise"},
    "importing.evidence": {
        "importing.evidence": "Portrait=Signature Verdict=Comparison portrait_of=signature_of"
    },
    "importing.found": {"importing.reading": "is_worth_reading=_is_worth_reading"},
    "importing.identity.beside": {"importing.identity.beside": "tell_of_strays=warn_of_strays"},
    "importing.identity.changed": {
        "importing.identity.changed": "settle_reused_names=resolve_reused_names"
    },
    "importing.identity.ties": {
        "importing.identity.declared_files": "follow_ties=join_declared_files"
    },
    "importing.identity.view": {"importing.grouping": "unique_pairs"},
    "importing.known": {"importing.stored_pieces": "Known=StoredPieces"},
    "importing.plan": {"importing.plan": "Sound=AudioContent Stored=StoredFile Found=ScannedFile"},
    "importing.reading": {"importing.reading": "UNFITTING=_UNFITTING"},
    "importing.ruling": {"importing.layout_files.in_force": "Ruling=LayoutsInForce"},
    "importing.sounds": {"formats.document": "sampled_digest"},
    "importing.survey": {"importing.scanning.scan": "Survey=Scan"},
    "listening.heldout": {"listening.heldout": "barred=excluded_pieces"},
    "models.listener": {"models.tagger": "Learned=Trained Listener=NoteTagger"},
    "models.note_listeners": {"tasks.tagging.note_taggers": "learn_from_notes"},
    "models.note_mixing": {"models.tagger": "Note"},
    "models.ratio": {"models.thresholds": "equal_error"},
    "models.smoothing": {"models.smoothing": "switch_chance=switch_probability"},
    "models.tagger": {
        "tasks.tagging.window_tagger": "KIND OWN_MODEL Tagger=WindowTagger learn_tags"
    },
    "query.conditions": {"query.conditions": "Voice=AnnotatorOf"},
    "query.frames": {"query.hints": "logger"},
    "query.functions": {"query.matches.algebra": "WHOLE"},
    "query.groups": {"query.value_names": "terms_of"},
    "query.select": {
        "query.hints": "logger",
        "query.outputs.segments": "Segment",
        "query.select": "pieces_with_only=packed_pieces stand_in_counts=predicted_counts",
    },
    "query.stand_ins": {
        "annotations.annotators": "COLUMN=PREDICTED_COLUMN predicted_cell",
        "query.fallback": "load_filled=load_with_fallback",
    },
    "query.stats": {"annotations.meaning": "natural_order"},
    "store.blinds": {"store.sqlite.blinding": "Blinds=Blinding"},
    "store.connection": {"store.sqlite.connection": "Unfinished=PendingFiles"},
    "store.database": {"store.sqlite.connection": "Parameters"},
    "store.definitions": {"store.definitions": "define=save_definitions"},
    "store.fields": {
        "store.fields": "hiding_rows=listed_removals",
        "store.reference": "settle=update_reference",
    },
    "store.hiding": {"store.imports.removals": "due_list=removals_to_list"},
    "store.intents": {
        "store.sqlite.file_transactions": (
            "Turn=FileChange Intent=FileTransaction intent_file=log_file "
            "left_over=unfinished_transaction"
        )
    },
    "store.journal": {"store.sqlite.journal": "Recording=JournalEntry recording=journalled"},
    "store.listenings": {"store.experiments.listenings": "now=_now"},
    "suggest.chances": {"suggest.probabilities": "Chances=Probabilities"},
    "suggest.frames": {"suggest": "RATE"},
    "systems.heittola.recipes": {"models.recipe": "DETECTOR_OPTIONS=DETECTION_OPTIONS"},
    "systems.jiang.recipes": {"models.recipe": "NAMING=TAGGING_OPTIONS"},
    "tasks.activity.lengths": {"tasks.activity.lengths": "judge_excerpts=classify_excerpts"},
    "tasks.confounds": {"tasks.confounds": "warn_of_giveaways=warn_of_confounds"},
    "tasks.mirex": {"labels.reference": "main_field", "tasks.mirex.inputs": "Fields"},
    "tasks.onsets": {"features.onset_detection": "DEFAULT_FUNCTION"},
    "tasks.tagging.naming": {
        "tasks.tagging.decisions": (
            "name_piece=piece_tags name_seconds=tags_by_second choose_names=choose_tags"
        )
    },
    "tasks.task": {"tasks.task": "Answer=Output Saved=SavedPredictions"},
    "tasks.truth": {"tasks.reference": "Truth=ReferenceAnnotations"},
    "web.browse": {"web.rows": "RowEdit edit_rows"},
    "web.site": {"web.site": "This=CurrentSite"},
    "work": {"context": "Work=Context"},
}
"""For a released module, where its members are now. One that was renamed stands as ``OLD=NEW``."""


def _moved_member(module: str, name: str) -> object:
    """The ``__getattr__`` of a module, which imports a member's new home only on first use."""
    for home, members in MOVED_MEMBERS.get(module.removeprefix("musicdb."), {}).items():
        for old, _, new in (member.partition("=") for member in members.split()):
            if old == name:
                return getattr(import_module(f"musicdb.{home}"), new or old)
    raise AttributeError(f"module {module!r} has no attribute {name!r}")


class _SourceLoader(SourceFileLoader):
    """Loads a module that still exists, but has lost members."""

    def exec_module(self, module: ModuleType) -> None:
        super().exec_module(module)
        vars(module).setdefault("__getattr__", partial(_moved_member, module.__name__))


class _AliasImporter:
    """Makes a module that takes its members from those which have replaced it."""

    def find_spec(
        self, name: str, path: Sequence[str] | None = None, target: object = None
    ) -> ModuleSpec | None:
        package, _, inner = name.partition(".")
        if package != "musicdb" or not (inner in MOVED_MODULES or inner in MOVED_MEMBERS):
            return None
        spec = PathFinder.find_spec(name, path)
        if spec is None or spec.origin is None:  # a folder that holds only old bytecode has none
            return ModuleSpec(name, self)  # type: ignore[arg-type]
        if isinstance(spec.loader, SourceFileLoader):
            spec.loader = _SourceLoader(name, spec.origin)
        return spec

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, alias: ModuleType) -> None:
        if successor := MOVED_MODULES.get(alias.__name__.removeprefix("musicdb.")):
            members = vars(import_module(f"musicdb.{successor}"))
            vars(alias).update({name: own for name, own in members.items() if name[:2] != "__"})
        vars(alias)["__getattr__"] = partial(_moved_member, alias.__name__)


def install() -> None:
    """Add the importer, and give their old members to the modules that are loaded already."""
    sys.meta_path.insert(0, _AliasImporter())
    for inner in MOVED_MEMBERS:
        if module := sys.modules.get(f"musicdb.{inner}"):
            vars(module).setdefault("__getattr__", partial(_moved_member, module.__name__))
