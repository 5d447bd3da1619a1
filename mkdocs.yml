site_name: xlcredit
site_description: Credit portfolio models as spreadsheet functions
strict: true
# The site can then be read from a folder, with no server.
use_directory_urls: false
exclude_docs: |
  *.py
  __pycache__/
hooks:
  - docs/site_hooks.py
not_in_nav: |
  licence.md
  vocabulary.md
validation:
  omitted_files: warn
  unrecognized_links: warn
  anchors: warn
theme:
  name: mkdocs
  # It would be fetched from the internet.
  highlightjs: false
  navigation_depth: 3
extra_css:
  - style.css
extra_javascript:
  - search/sections.js
markdown_extensions:
  - pymdownx.highlight
  - pymdownx.superfences
nav:
  - Home: index.md
  - Start:
      - tutorial.md
      - excel.md
      - calc.md
      - using.md
      - workbooks.md
  - A bank's book:
      - tapes.md
      - portfolios.md
      - migration.md
      - pillar1.md
      - calibration.md
      - downturn.md
      - ifrs9.md
      - projections.md
      - change.md
      - reverse-stress.md
      - pricing.md
  - The papers:
      - models/basel.md
      - models/moodys-folpmers.md
      - models/li-tunay.md
      - models/miu-ozdemir.md
      - models/lgd-weighting.md
      - models/pd-lgd-study.md
  - Reference:
      - functions.md
      - pillar1-examples.md
      - python.md
      - batch.md
      - it.md
      - validation.md
      - performance.md
      - CHANGELOG.md
  - For maintainers:
      - design.md
      - building-workbooks.md
      - CONTRIBUTING.md
