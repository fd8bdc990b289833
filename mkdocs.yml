site_name: Beamwright
site_description: Co-design of phased arrays
use_directory_urls: false  # so that site/index.html opens from the disk
hooks: [scripts/manual.py]
extra_css: [manual.css, code.css]

theme:
  name: readthedocs
  highlightjs: false  # it would come from the network
  navigation_depth: 2

nav:
  - Home: index.md
  - Using it:
      - tutorial.md
      - gallery.md
      - verdict.md
      - python.md
      - scale.md
  - Methods:
      - layout.md
      - phases.md
      - multibeam.md
      - fullwave.md
      - coupling.md
      - tiling.md
      - shaping.md
      - thermal.md
  - Reference:
      - campaign.md
      - reference.md
      - conventions.md
      - formats.md
      - benchmarks.md
      - upgrading.md
      - architecture.md

not_in_nav: /examples/

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

markdown_extensions:
  - admonition
  - pymdownx.arithmatex: { generic: true }
  - pymdownx.highlight
  - pymdownx.superfences
  - toc:
      permalink: true
      toc_depth: 3
      # The anchors that a git host makes, so that one link serves both.
      slugify: !!python/object/apply:pymdownx.slugs.slugify { kwds: { case: lower } }

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [src]
          options:
            docstring_style: google
            docstring_section_style: list
            extensions: [scripts/manual.py]
            filters: ["!^_"]
            heading_level: 3
            inherited_members: [verdict, passed]
            members_order: source
            merge_init_into_class: true
            separate_signature: true
            show_bases: false
            show_root_full_path: false
            show_root_heading: true
            show_source: false
