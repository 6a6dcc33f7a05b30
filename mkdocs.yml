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
  - def_list
  - pymdownx.superfences
  - toc:
      permalink: true

plugins:
  - search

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
