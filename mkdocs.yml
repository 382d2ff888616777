site_name: Feederwise
site_description: Reliability evaluation and investment planning for electricity distribution networks
exclude_docs: |
  *.py
  __pycache__/

theme:
  name: material
  font: false # web fonts would be fetched, and the site must work with no network
  icon:
    logo: material/transmission-tower
  features: [content.code.copy, navigation.footer, navigation.sections, navigation.tabs, search.highlight]
extra:
  generator: false
extra_css: [assets/manual.css]

hooks: [docs/hooks.py]
plugins:
  - search:
      fields:
        title: { boost: 2 } # by default, one word in a heading outranks every word in the text
  - offline
  - mkdocstrings:
      handlers:
        python:
          paths: [.]
          options:
            docstring_section_style: list
            filters: ["!^_"]
            heading_level: 3
            merge_init_into_class: true
            separate_signature: true
            show_bases: false
            show_labels: false
            show_root_full_path: false
            show_root_heading: true
            show_source: false

markdown_extensions:
  - pymdownx.arithmatex: { generic: true }
  - pymdownx.highlight: { pygments_lang_class: true }
  - pymdownx.superfences
  - toc: { permalink: true, toc_depth: 3 }

validation:
  omitted_files: warn
  unrecognized_links: warn
  anchors: warn

nav:
  - Home: index.md
  - Tutorial: tutorial.md
  - How-to guides:
      - Describe the network:
          - How do I save my tables?: files.md
          - How do I import a model?: importing.md
          - … from CYME or CIM?: cyme-and-cim.md
          - … from a GIS?: gis.md
          - … from a Brazilian filing?: bdgd.md
          - What does my outage log say?: history.md
      - Study the feeders:
          - Who loses supply, and why?: results.md
          - How bad can a year be?: simulation.md
          - Where should the open points be?: reconfiguration.md
          - How do I repeat Arriagada's study?: thesis.md
      - Decide what to buy:
          - What should I buy?: planning.md
          - Which switches should I automate?: automation-study.md
          - Do indicators or batteries help?: finding.md
          - In which year, and how surely?: programme.md
          - How do I present the plan?: report.md
          - How do I map the results?: maps.md
      - Study the supply:
          - How reliable is a meshed network?: mesh.md
          - Which busbar layout is best?: substations.md
          - Is there enough generation?: adequacy.md
          - Can the grid deliver it?: composite.md
      - Study equipment:
          - How likely is a scheme to fail?: fault-trees.md
          - Which failure modes come first?: fmea.md
          - What do standby units and crews change?: markov.md
  - Methods:
      - What happens after a fault: method.md
      - Ratings and other effects: restoration.md
      - Loops: loops.md
      - How plans are proven: planning-method.md
      - Validation: validation.md
      - Benchmarks: benchmarks.md
  - Reference:
      - Tables and columns: tables.md
      - Commands: usage.md
      - Python: api.md
      - Glossary: glossary.md
      - Architecture: architecture.md
