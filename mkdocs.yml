site_name: tep-pymoo
site_description: AC transmission expansion planning on pymoo
strict: true
use_directory_urls: false  # so that site/index.html works without a server
hooks: [docs/hooks.py]
exclude_docs: |
  *.py
  __pycache__/
validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

theme:
  name: material
  font: false
  features: [navigation.sections, navigation.footer, toc.integrate, content.code.copy]
extra_css: [site.css]

markdown_extensions:
  - tables
  - pymdownx.highlight
  - pymdownx.superfences
  - pymdownx.arithmatex: {generic: true}
  - toc: {permalink: true}

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [.]
          options:
            extensions: [docs/hooks.py:SharedEntries]
            heading_level: 3
            show_root_heading: true
            show_root_full_path: false
            show_source: false
            show_bases: false
            members_order: source
            merge_init_into_class: true
            docstring_options: {warn_missing_types: false, warn_unknown_params: false}
            docstring_section_style: list

nav:
  - Start: index.md
  - install.md
  - For planners:
      - From a file to a report: planning.md
      - questions.md
      - studies.md
      - states.md
      - money.md
      - commands.md
      - search.md
      - parallel.md
      - prove.md
  - Your data:
      - matpower.md
      - pandapower.md
      - PSS/E and other formats: psse.md
      - Tables: tables.md
      - links.md
  - For researchers:
      - From an idea to a comparison: writing-an-isa.md
      - python.md
      - pyomo.md
      - compare.md
      - cases.md
      - paper.md
      - Example ISA: tep-pymoo-milp.md
      - Example algorithm: tep-pymoo-tlbo.md
  - Methods and reference:
      - model.md
      - kernel.md
      - screening.md
      - benchmarks.md
      - api.md
      - development.md
