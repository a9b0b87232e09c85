# The manual as a site: `make docs`. Neither the build nor the pages fetch anything from the network.
site_name: scancp
site_description: Find abrupt level shifts in series that also drift
strict: true
use_directory_urls: false  # so that the pages also open from a folder
exclude_docs: hooks/

nav:
  - index.md
  - installing.md
  - Guides:
      - guides/scan-a-file.md
      - guides/backtest.md
      - guides/nightly-job.md
      - guides/on-call.md
      - guides/review.md
      - guides/pull-requests.md
      - guides/explain.md
      - guides/monitor.md
  - Reference:
      - commands.md
      - flags.md  # made by hooks/flags.py
      - input.md
      - servers.md
      - benchmark-results.md
      - alerts.md
      - review-page.md
      - production.md
      - incremental.md
      - stored-results.md
      - pictures.md
      - python.md
      - api.md  # made by hooks/api.py
      - migrating.md
  - Methods:
      - methods.md
      - calibrated.md
      - window-fits.md
      - joint.md
      - explained.md
      - monitor-method.md
      - compare-method.md
      - decafs.md
      - moving-window.md
      - waypoint.md
      - benchmarks.md
      - real-series.md
  - architecture.md

validation:
  nav:
    omitted_files: warn
  links:
    absolute_links: warn
    anchors: warn

theme:
  name: material
  font: false
  features: [content.code.copy, navigation.footer, navigation.sections, toc.integrate]
  palette:
    primary: blue grey

markdown_extensions:
  - pymdownx.highlight
  - pymdownx.superfences
  - toc:
      permalink: true
      toc_depth: 3
      # The anchors that GitHub gives, so that one link serves the site and the Markdown.
      slugify: !!python/object/apply:pymdownx.slugs.slugify {kwds: {case: lower}}

hooks:
  - docs/hooks/api.py
  - docs/hooks/flags.py
  - docs/hooks/repository_links.py

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            docstring_style: google
            docstring_section_style: list
            docstring_options:
              warn_missing_types: false
              warn_unknown_params: false
            filters: ["!^_"]
            inherited_members: true
            members_order: source
            merge_init_into_class: true
            separate_signature: true
            show_bases: false
            show_root_heading: true
            show_source: false
