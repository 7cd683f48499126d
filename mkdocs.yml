# `make docs` builds the manual into build/site.
site_name: zgauge
site_description: An open battery fuel gauge for microcontrollers
site_dir: build/site
strict: true
use_directory_urls: false # so that the site also opens from a folder
theme:
  name: readthedocs
  highlightjs: false # it would be fetched from another site
extra_css: [manual.css]
hooks: [scripts/manual/hooks.py]
validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

nav:
  - Start:
      - Overview: index.md
      - Choosing a gauge: choosing.md
      - Terms: terms.md
  - Tutorials:
      - Voltage only, from a label: tutorials/voltage-only.md
      - A pack with a shunt monitor: tutorials/shunt-pack.md
      - A solar LFP battery: tutorials/solar-lfp.md
      - From a cycler to a verified board: tutorials/cycler-to-board.md
  - How to:
      - Read your logs: input-files.md
      - Calibrate a cell: calibration.md
      - Describe your product: settings.md
      - Run the gauge over a log: estimate.md
      - Put it in your firmware: firmware.md
      - Use it with Arduino: arduino.md
      - Use it with ESPHome: esphome.md
      - Gauge through deep sleep: deep-sleep.md
      - Build for your processor: processors.md
      - Get health, times and limits: outputs.md
      - Simulate a cell: simulator.md
      - Build a stand-alone gauge: stand-alone.md
      - Extend its firmware: stand-alone-firmware.md
      - Flash and verify a board: boards.md
      - Test a board in the loop: hil.md
      - Add a board: adding-a-board.md
      - Use impedance: impedance.md
      - Measure impedance: impedance-measurement.md
  - Reference:
      - Accuracy: accuracy.md
      - Speed and size: performance.md
      - Python API: python-api.md
      - Stored formats: formats.md
      - Serial protocol: protocol.md
      - Algorithms: algorithms.md
      - The papers: papers.md
  - C API:
      - c-api/gauge.md
      - c-api/outputs.md
      - c-api/status.md
      - c-api/profile.md
      - c-api/packed.md
      - c-api/lookup.md
      - c-api/fusion.md
      - c-api/demod.md
      - c-api/state.md
      - c-api/crc.md
      - c-api/version.md
      - c-api/zgauge.md
  - Project:
      - Architecture: architecture.md
      - Contributing: contributing.md
      - Changelog: changelog.md
