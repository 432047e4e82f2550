# Zensical's settings, which gather.py copies into build/. A page that `nav` leaves out comes before the API reference.
site_name: leo-gym
docs_dir: pages
site_dir: site

nav:
  - Home: index.md
  - tutorial.md
  - envs.md
  - scenarios.md
  - own-area.md
  - own-traffic.md
  - own-orbits.md
  - policies.md
  - train.md
  - compare.md
  - figures.md
  - pictures.md
  - libraries.md
  - own-solver.md
  - own-model.md
  - own-task.md
  - model.md
  - benchmark.md
  - reproduction.md
  - performance.md
  - architecture.md
  - api.md
  - changelog.md

theme:
  name: material
  font: false  # it would come from the network
  features: [content.code.copy, navigation.footer, search.highlight]
extra:
  generator: false
  polyfills: [iframe-worker.js]  # under this name, it keeps the offline plugin from loading one from the network

markdown_extensions:
  - tables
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
