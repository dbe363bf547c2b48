site_name: riskcore
site_description: Forecast Value at Risk and Expected Shortfall, and find out whether a forecast can be trusted
# Links name files, so the site also opens from a folder, without a server.
use_directory_urls: false
exclude_docs: |
  __pycache__/
  /generators/
not_in_nav: /examples/

theme:
  name: material
  font: false
  features: [content.code.copy, navigation.footer, navigation.sections, navigation.tabs, toc.follow]
  palette:
    - {media: "(prefers-color-scheme: light)", scheme: default, primary: blue grey}
    - {media: "(prefers-color-scheme: dark)", scheme: slate, primary: blue grey}
extra_css: [manual.css]

hooks: [docs/generators/generated_pages.py]

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [., plugins/features]
          options:
            # The packages that riskcore exports names from.
            preload_modules: [riskcore_files, riskcore_portfolios, riskcore_statistics, riskcore_trading, riskcore_validation]
            docstring_style: numpy
            # tests/manual/test_docstrings.py checks the docstrings, with attrs' signatures.
            docstring_options: {warnings: false, warn_unknown_params: false}
            docstring_section_style: list
            extensions: [docs/generators/attrs_signatures.py]
            filters: ["!^_"]
            heading_level: 3
            members_order: source
            merge_init_into_class: true
            separate_signature: true
            show_bases: false
            show_labels: false
            show_overloads: false
            show_root_full_path: false
            show_root_heading: true
            show_source: false

markdown_extensions:
  - attr_list
  - pymdownx.highlight
  - pymdownx.superfences
  - pymdownx.snippets:
      base_path: !relative $docs_dir
      check_paths: true
  - toc:
      permalink: true
      toc_depth: 3
      # The anchors that git hosts give to headings.
      slugify: !!python/object/apply:pymdownx.slugs.slugify {kwds: {case: lower}}

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

nav:
  - Start:
      - Overview: index.md
      - validator.md
      - quant.md
      - researcher.md
      - coming-from.md
      - glossary.md
  - Tasks:
      - forecasting.md
      - models.md
      - backtesting.md
      - regulation.md
      - scenarios.md
      - monitoring.md
      - many-series.md
      - notebooks.md
      - copulas.md
      - portfolios.md
      - trading.md
      - files.md
      - output-files.md
      - command-line.md
  - Extend:
      - plugins.md
      - writing-methods.md
      - hooks.md
      - architecture.md
      - contributing.md
  - Reference:
      - catalogue.md
      - commands.md
      - python.md
  - "Appendix: validation":
      - accuracy.md
      - papers.md
      - departures.md
      - reproducing.md
      - performance.md
