# The manual's site, which Zensical builds.
site_name: musicdb
site_description: Import, query, split and classify annotated music collections

theme:
  font: false  # the theme's fonts come from another host
  features: [navigation.footer, search.highlight]

extra:
  generator: false

plugins: [search]

markdown_extensions:
  - tables
  - pymdownx.highlight
  - pymdownx.superfences
  - toc:
      permalink: true
      toc_depth: 3

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

nav:
  - Home: index.md
  - Guide:
      - guide/start.md
      - guide/import.md
      - guide/ask.md
      - guide/edit.md
      - guide/export.md
      - guide/evaluate.md
      - guide/share.md
  - Getting data in:
      - importing.md
      - format.md
      - tables.md
      - tools.md
      - layouts.md
      - identity.md
      - data-sets.md
      - audio.md
  - Asking:
      - queries.md
      - questions.md
      - values.md
      - labels.md
      - taxonomies.md
  - Annotating:
      - editing.md
      - versions.md
      - annotators.md
      - web.md
      - labelling.md
      - suggest.md
  - Experiments:
      - splits.md
      - experiments.md
      - paper.md
      - methods.md
      - apply.md
      - listening.md
      - cluster.md
  - Recipes:
      - recipes/genre.md
      - recipes/drums.md
      - recipes/detection.md
      - recipes/instruments.md
  - Getting data out:
      - exporting.md
      - bundles.md
      - collaborating.md
  - Programming:
      - api.md
      - api-reference.md
      - plugins.md
      - schema.md
  - Looking up:
      - commands.md
      - glossary.md
      - figures.md
      - limits.md
