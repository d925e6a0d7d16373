site_name: lpopt
site_description: Call TADs in Hi-C maps, test what changes, and draw it
site_dir: build/site
strict: true
theme:
  name: readthedocs
  highlightjs: false
exclude_docs: "*.py"
markdown_extensions: [tables]
validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn
nav:
  - Start: index.md
  - Guide: guide.md
  - Tasks:
      - Changes between conditions: diff.md
      - Analysis and figures: analysis.md
      - Structural variants: variants.md
      - Many samples and clusters: cluster.md
      - Python: api.md
  - Reference:
      - Inputs: inputs.md
      - Presets, files and pipelines: reference.md
      - Commands: commands.md
      - Columns: columns.md
      - Functions and classes: functions.md
  - Background:
      - Method: method.md
      - Accuracy: accuracy.md
      - Performance: performance.md
      - The paper, reproduced: paper.md
      - Maintaining: maintaining.md
