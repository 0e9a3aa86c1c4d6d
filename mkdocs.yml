site_name: reloptim
strict: true
use_directory_urls: false     # so that the site opens from a folder
exclude_docs: |
  *.py
  *.pyc
hooks: [docs/hooks.py]
validation: {omitted_files: warn, unrecognized_links: warn, anchors: warn}
theme:
  name: material
  font: false
  palette: {primary: indigo}
  features: [navigation.sections, content.code.copy]
extra_css: [site.css]
markdown_extensions: [tables, {pymdownx.highlight: {pygments_lang_class: true}}, pymdownx.superfences, {toc: {permalink: true}}]
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            docstring_style: numpy
            docstring_section_style: list
            show_root_heading: true
            show_root_full_path: false
            show_source: false
            heading_level: 3
nav:
  - Start:
      - Which model?: index.md
      - The page: page.md
      - Tutorial: tutorial.md
  - Your system:
      - Reading records: records.md
      - Life distributions: fitting.md
      - Repairable systems: repairable.md
      - Built-in models: built-ins.md
      - Classic policies: policies.md
      - Safety functions: safety.md
      - Plants: plants.md
      - Fleets: fleet.md
      - The report: report.md
  - Your own model:
      - Writing a model: models.md
      - Rules: rules.md
      - Expressions: expressions.md
      - Formulas: formulas.md
      - Curves over time: curves.md
      - Worked studies: studies/README.md
  - Reference:
      - Study files: study-files.md
      - Commands: commands.md
      - Python: python.md
      - API: api.md
      - Parallel work: parallel.md
      - Glossary: glossary.md
  - How it works:
      - Methods and limits: methods.md
      - The regenerative solver: regenerative.md
      - Overlapping clocks: overlapping.md
      - Simulation: simulation.md
      - Performance: performance.md
      - Architecture: architecture.md
not_in_nav: /studies/
