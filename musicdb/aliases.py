"""Keep the modules of earlier releases importable under the names that they had.

>>> from musicdb.experiments.explore import Listing
>>> Listing.__module__
'musicdb.experiments.exploration'
"""

from __future__ import annotations

import sys
from importlib import import_module
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any

MOVED_MODULES = {
    "agreement.compare": "agreement.comparison",
    "api.curating": "api.vocabulary",
    "api.editing": "api.edits",
    "api.exchange": "api.exports",
    "arguments": "interface.arguments",
    "bundles.placing": "bundles.placement",
    "bundles.unpacking": "bundles.folder",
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
    "cluster": "workers.cluster",
    "editing.stating": "editing.declarations",
    "experiments.evaluate": "experiments.evaluation",
    "experiments.explore": "experiments.exploration",
    "experiments.score": "experiments.scoring",
    "experiments.trained": "experiments.training",
    "exporting.jams": "formats.jams.writing",
    "features.cache": "store.experiments.feature_cache",
    "files": "filesystem.writing",
    "formats.cells": "formats.spreadsheets.cells",
    "formats.columns": "formats.spreadsheets.columns",
    "formats.decimals": "formats.spreadsheets.decimals",
    "formats.events": "formats.label_tracks.events",
    "formats.labelled": "formats.label_tracks.track_writing",
    "formats.number_formats": "formats.spreadsheets.number_formats",
    "formats.predictions.chances": "formats.predictions.probabilities",
    "formats.rows": "formats.spreadsheets.rows",
    "formats.stated": "formats.declared_ids",
    "formats.tables.audio_names": "formats.guessing.audio_names",
    "formats.tables.clips": "formats.guessing.clips",
    "formats.tables.judges": "formats.tables.annotators",
    "formats.tables.purpose": "formats.guessing.purpose",
    "formats.tools.markup": "formats.markup",
    "formats.tools.sv_columns": "formats.guessing.sv_columns",
    "formats.tracks": "formats.label_tracks.tracks",
    "formats.xlsx": "formats.spreadsheets.xlsx",
    "frames": "interface.data_frames",
    "grammars": "annotations.grammars",
    "importing.identity.forms": "importing.guessing.forms",
    "importing.identity.names": "importing.guessing.same_names",
    "importing.identity.patterns": "importing.guessing.patterns",
    "importing.identity.ties": "importing.identity.declared_files",
    "importing.known": "importing.stored_pieces",
    "importing.layout": "importing.layout_files.layout",
    "importing.roots": "importing.scanning.roots",
    "importing.ruling": "importing.layout_files.in_force",
    "importing.summary": "importing.reporting.summary",
    "importing.survey": "importing.scanning.scan",
    "importing.walk": "importing.scanning.walk",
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
RENAMED_MEMBERS = {
    "Blinds": "Blinding",
    "Known": "StoredPieces",
    "Ruling": "LayoutsInForce",
    "Stated": "DeclaredIds",
    "Survey": "Scan",
    "Truth": "ReferenceAnnotations",
    "Work": "Context",
    "settle": "update_reference",
}
"""Of the modules that have moved."""


class _AliasImporter:
    """Makes a module that takes its members from the one which has replaced it."""

    def find_spec(self, name: str, path: object = None, target: object = None) -> ModuleSpec | None:
        package, _, inner = name.partition(".")
        if package == "musicdb" and inner in MOVED_MODULES:
            return ModuleSpec(name, self)  # type: ignore[arg-type]
        return None

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, alias: ModuleType) -> None:
        module = import_module("musicdb." + MOVED_MODULES[alias.__name__.partition(".")[2]])
        members: dict[str, Any] = {k: v for k, v in vars(module).items() if k[:2] != "__"}
        members |= {old: members[new] for old, new in RENAMED_MEMBERS.items() if new in members}
        vars(alias).update(members)


def install() -> None:
    """Add the importer last, so that it is asked only for modules that do not exist."""
    sys.meta_path.append(_AliasImporter())
