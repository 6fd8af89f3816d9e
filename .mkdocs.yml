site_name: tsbreaks
strict: true
theme:
  name: readthedocs
  highlightjs: false
extra_css:
  - style.css
validation:
  omitted_files: warn
  anchors: warn
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            docstring_style: numpy
            filters: ["!^_"]
            heading_level: 3
            inherited_members: true
            show_bases: false
            show_root_full_path: false
            show_root_heading: true
            show_source: false
nav:
  - Start:
      - Overview: index.md
      - Tutorial: tutorial.md
      - which-test.md
      - glossary.md
  - Guide:
      - reading-files.md
      - formulas.md
      - search.md
      - p-values.md
      - standard-errors.md
      - terms.md
      - stationarity.md
      - unit-roots.md
      - persistence.md
      - breaks.md
      - cointegration.md
      - systems.md
      - seasons.md
      - bubbles.md
      - variance.md
      - monitoring.md
      - panels.md
      - forecasting.md
      - many-series.md
      - tables.md
      - output.md
      - command-line.md
  - Replications:
      - replications/nelson-plosser.md
      - replications/kpss.md
      - replications/real-interest-rate.md
      - replications/seat-belt-law.md
      - replications/uk-consumption.md
      - replications/danish-money.md
      - replications/real-exchange-rates.md
  - Reference:
      - api.md
      - results.md
      - limits.md
      - Other software: other-software.md
      - validation.md
      - performance.md
      - citing.md
      - bibliography.md
  - Development:
      - architecture.md
      - adding-a-test.md
      - CONTRIBUTING.md
