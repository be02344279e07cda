site_name: cochannel
site_description: Emulate decentralised radio channel assignment with real agents over MQTT
strict: true
use_directory_urls: false # So that the pages also open as files.
theme:
  name: readthedocs
  highlightjs: false # It would load from another site.
  navigation_depth: 2
extra_css: [site.css]
exclude_docs: |
  *.py
  __pycache__/
markdown_extensions:
  - codehilite: { noclasses: true, guess_lang: false }
validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn
nav:
  - Start:
      - Overview: index.md
      - installing.md
      - upgrading.md
      - tutorial.md
      - glossary.md
  - Guides:
      - guides/own-protocol.md
      - guides/learning.md
      - guides/training.md
      - guides/mixing.md
      - guides/own-planner.md
      - guides/view.md
      - guides/hunting.md
      - guides/overhead.md
      - guides/sweeps.md
      - guides/wifi-plan.md
      - guides/scans.md
      - guides/access-points.md
      - guides/machines.md
      - guides/deploying.md
      - guides/security.md
  - Reference:
      - reference/commands.md
      - reference/parameters.md
      - reference/result-keys.md
      - reference/running.md
      - reference/run-folder.md
      - reference/networks.md
      - reference/constraints.md
      - reference/fixed-links.md
      - reference/providers.md
      - reference/wifi.md
      - reference/scans.md
      - reference/faults.md
      - reference/experiments.md
      - reference/deployments.md
      - reference/api.md
      - reference/protocol-api.md
      - reference/messages.md
  - Explanation:
      - explanation/protocols.md
      - explanation/healing.md
      - explanation/drh.md
      - explanation/air.md
      - explanation/control-channel.md
      - explanation/primary-users.md
      - explanation/leases.md
      - explanation/solvers.md
      - explanation/architecture.md
  - Measurements:
      - measurements/studies.md
      - measurements/figures.md
      - measurements/planners.md
      - measurements/air.md
      - measurements/speed.md
