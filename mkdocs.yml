# `make docs` builds the manual into build/site. tools/docs_pages.py adds the README and the two references.
site_name: hmmer-mpi
site_dir: build/site
use_directory_urls: false  # so the site can be read from the disk
strict: true
validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn
theme:
  name: readthedocs
  highlightjs: false  # it would be loaded from another site
hooks:
  - tools/docs_pages.py
markdown_extensions:
  - pymdownx.superfences
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [.]
          options:
            docstring_style: numpy
            docstring_section_style: list
            members: false  # A class's docstring names the fields that are public.
            show_bases: false
            show_root_full_path: false
            show_root_heading: true
            show_source: false

nav:
  - Getting started:
      - Overview: index.md
      - install.md
      - tutorial.md
      - programs.md
      - databases.md
      - glossary.md
  - Guide:
      - dna.md
      - hh.md
      - easel.md
      - cluster.md
      - pipelines.md
      - api.md
      - hmmpgmd.md
  - Reference:
      - options.md
      - api-reference.md
      - tables.md
      - files.md
      - differences.md
      - performance.md
      - examples.md
      - credits.md
  - For developers:
      - contributing.md
      - architecture.md
