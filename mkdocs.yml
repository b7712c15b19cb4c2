site_name: vkflow
use_directory_urls: false
extra_css: [site.css]
theme:
  name: readthedocs
  highlightjs: false
hooks: [analysis/manual/site.py]
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            show_source: false
            show_root_heading: true
            show_root_full_path: false
            members_order: source
markdown_extensions:
  - pymdownx.superfences
  - toc:
      permalink: true
      # The same anchors as on GitHub.
      slugify: !!python/object/apply:pymdownx.slugs.slugify {kwds: {case: lower}}
validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn
nav:
  - vkflow: index.md
  - Start: [tutorial.md, recipes.md, commands.md]
  - Flows: [rig.md, heat.md, magnetic.md, repeating.md]
  - Use: [python.md, pictures.md, cluster.md]
  - Reference: [case-keys.md, json-keys.md, api.md, file-format.md, CHANGELOG.md]
  - How it works: [method.md, tau.md, code.md]
  - Results: [validation.md, diagrams.md, atlas.md, performance.md]
