site_name: riskcore
site_description: Forecast Value at Risk and Expected Shortfall, and find out whether a forecast can be trusted
# Links name files, so the site also opens from a folder, without a server.
use_directory_urls: false
exclude_docs: __pycache__/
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

markdown_extensions:
  - attr_list
  - pymdownx.highlight
  - pymdownx.superfences
  - pymdownx.snippets:
      base_path: !relative $docs_dir
      check_paths: true
  - toc:
      permalink: true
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
      - For validators: validator.md
      - For quants: quant.md
      - For researchers: researcher.md
      - coming-from.md
  - Forecast:
      - forecasting.md
      - models.md
      - estimators.md
      - risk-measures.md
      - describe.md
      - portfolios.md
      - many-series.md
  - Backtest:
      - backtesting.md
      - choosing-a-test.md
      - regulation.md
      - studies.md
  - Fit copulas:
      - copulas.md
      - copula-families.md
      - copula-fitting.md
      - copula-tests.md
      - vines.md
  - Test rules:
      - trading.md
      - trading-rules.md
      - bars-and-regimes.md
      - snooping.md
  - Extend:
      - first-plugin.md
      - writing-methods.md
      - checking.md
      - plugins.md
      - hooks.md
  - Look up:
      - catalogue.md
      - command-line.md
      - commands.md
      - python.md
      - files.md
      - output-files.md
      - limits.md
      - clusters.md
  - Verify:
      - reproducing.md
      - departures.md
      - performance.md
  - Contribute:
      - architecture.md
      - contributing.md
