# The manual as a site: `.venv/bin/mkdocs serve`. tools/docs_site.py adds the pages that lie outside docs/.
site_name: edge_ocr
site_description: Streaming camera OCR for Raspberry Pi kiosks and meters, handheld scanning and live overlays
site_dir: build/site
strict: true
hooks: [tools/docs_site.py]
watch: [edge_ocr, README.md, CHANGELOG.md, CONTRIBUTING.md, SECURITY.md]

theme:
  name: material
  font: false  # web fonts would make every reader's browser call a third party
  features: [content.code.copy, navigation.footer, navigation.sections, search.highlight]
  palette:
    - {media: "(prefers-color-scheme: light)", scheme: default}
    - {media: "(prefers-color-scheme: dark)", scheme: slate}

nav:
  - Overview: index.md
  - Install: install.md
  - Watch a camera:
      - Read a meter: meters.md
      - Build a kiosk: kiosks.md
      - Make overlays and subtitles: streaming.md
      - Choose and tune a camera: cameras.md
      - Use the live page: live-page.md
      - Send events to other programs: integrations.md
  - Read documents:
      - Read pictures and PDFs: reading.md
      - Scan to a PDF: scanning.md
  - Improve accuracy:
      - Teach and measure: teaching.md
      - Change or train the networks: model.md
  - Write a program:
      - Python guide: python.md
      - API reference: api.md
  - Look up:
      - Settings: configuration.md
      - Benchmarks: benchmarks.md
      - Changelog: CHANGELOG.md
  - Contribute:
      - Contributing: CONTRIBUTING.md
      - Design: design.md
      - Security: SECURITY.md

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

markdown_extensions:
  - pymdownx.highlight
  - pymdownx.superfences
  - toc:
      permalink: true
      # The same anchors as GitHub makes, so that a link works in both places.
      slugify: !!python/object/apply:pymdownx.slugs.slugify {kwds: {case: lower}}

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [.]
          options:
            docstring_style: numpy
            # These members have no underscore only because other packages of ours use them.
            filters: ["!^_", "!^(dial_centres|ink|layout|part|score_lines|search_lines|words_or_whole)$"]
            heading_level: 3
            members_order: source
            merge_init_into_class: true
            separate_signature: true
            show_root_heading: true
            show_source: false
