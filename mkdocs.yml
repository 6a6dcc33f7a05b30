site_name: hjmkit
site_dir: target/site
use_directory_urls: false
strict: true
validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn
hooks: [tools/manual.py]

# The site loads nothing from elsewhere, so it works on a closed network.
theme:
  name: material
  font: false
  features: [navigation.sections, content.code.copy, search.highlight]

markdown_extensions:
  - tables
  - pymdownx.superfences
  - toc:
      permalink: true

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [python]
          options:
            docstring_style: numpy
            docstring_options: {warn_unknown_params: false, warnings: false}
            docstring_section_style: list
            inherited_members: true
            filters: ["!^_"]
            show_root_heading: true
            show_source: false
            separate_signature: true

nav:
  - Start:
      - index.md
      - tutorial.md
      - installing.md
  - Derive and prove:
      - writing-a-model.md
      - realizations.md
  - Forecast and brief:
      - briefing.md
      - forecasting.md
      - models.md
      - premia-and-shadow-rates.md
      - scenarios-surveys-and-bands.md
      - responses.md
  - Inflation:
      - inflation.md
  - Bonds:
      - bonds.md
  - Options:
      - options.md
      - calibration.md
  - Replicate:
      - replication.md
      - errata.md
  - Reference:
      - data.md
      - command.md
      - commands.md
      - python.md
      - other-languages.md
      - upgrading.md
      - performance.md
      - architecture.md
