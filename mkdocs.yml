# The manual as a site. Its pages link to files beside docs/, so `make docs` first gathers them all.
site_name: kernel-ngrc
docs_dir: site/source
site_dir: site/html
use_directory_urls: false
strict: true
theme: readthedocs

validation:
  anchors: warn
  omitted_files: warn

nav:
  - README.md
  - Tutorials:
      - docs/tutorial-system.md
      - docs/tutorial-measured.md
  - Guides:
      - docs/usage.md
      - docs/library.md
      - docs/panels.md
      - docs/verification.md
      - docs/studies.md
      - docs/laws.md
      - docs/dynamics.md
      - docs/machines.md
      - docs/control.md
  - Reference:
      - docs/reference.md
      - config/README.md
      - docs/files.md
      - docs/outputs.md
      - CHANGELOG.md
  - Methods and results:
      - docs/paper.md
      - docs/methods.md
      - docs/accuracy.md
      - docs/performance.md
  - For contributors:
      - docs/architecture.md
      - docs/corpus.md

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            docstring_style: numpy
            force_inspection: true # a class lists its ancestors' arguments only once it is imported
            heading_level: 3
            members: false
            show_bases: false
            show_root_full_path: false
            show_root_heading: true
            show_source: false
