# Zensical's settings, which gather.py copies into build/. A page that `nav` leaves out comes before the API reference.
site_name: leo-gym
docs_dir: pages
site_dir: site

nav:
  - Home: index.md
  - tutorial.md
  - Model:
      - model.md
      - links.md
      - delay.md
  - Environments:
      - envs.md
      - envs/beam.md
      - envs/move.md
      - envs/handover.md
      - envs/schedule.md
      - envs/link.md
      - envs/hop.md
      - envs/select.md
  - Guides:
      - train.md
      - compare.md
      - figures.md
      - pictures.md
      - own-area.md
      - own-traffic.md
      - own-orbits.md
      - own-solver.md
      - own-model.md
      - own-task.md
      - libraries.md
  - Results:
      - benchmark.md
      - reproduction.md
      - performance.md
  - Reference:
      - glossary.md
      - scenarios.md
      - policies.md
      - architecture.md
      - api.md
      - changelog.md

theme:
  name: material
  font: false  # it would come from the network
  features: [content.code.copy, navigation.footer, navigation.sections, search.highlight]
extra:
  generator: false
  polyfills: [iframe-worker.js]  # under this name, it keeps the offline plugin from loading one from the network
extra_css: [$KATEX/katex.min.css]
extra_javascript: [$KATEX/katex.min.js, math.js]

markdown_extensions:
  - tables
  - pymdownx.arithmatex:
      generic: true
      inline_syntax: [dollar]
      block_syntax: [dollar]
  - pymdownx.highlight
  - pymdownx.superfences
  - toc:
      permalink: true
      toc_depth: 3
      slugify: !!python/object/apply:pymdownx.slugs.slugify {kwds: {case: lower}}  # GitHub's anchors

plugins:
  - search
  - offline
  - mkdocstrings:
      handlers:
        python:
          paths: [.., ../agents]
          options:
            docstring_options: {warnings: false}  # several arguments may share a line
            docstring_section_style: list
            filters: ["!^_"]
            inherited_members: true
            members_order: [__all__, source]
            merge_init_into_class: true
            separate_signature: true
            show_bases: false
            show_if_no_docstring: true
            show_root_heading: true
            show_signature_annotations: true
            show_source: false
