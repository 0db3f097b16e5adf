# yaml-language-server: $schema=../config.schema.json
# Settings for `condflex run`. Keep only what you change; the rest has defaults.
# As it stands, this file runs the demo on synthetic data.

run:
  name: default  # results go to results/<name>
  # variants: [cube, nf_td, nf_rich]

data:
  source: demo  # demo | tables | rts_gmlc | matpower | smard | pypsa | era5
  # For `source: tables`, with paths from the folder in which you run:
  # tables:
  #   buses: buses.csv
  #   lines: lines.csv
  #   timeseries: timeseries.csv
  #   units: units.csv  # optional: generators with their limits and costs

period:  # UTC days, both ends included
  # train: [2015-01-01, 2017-12-31]
  # test: [2018-01-01, 2018-12-31]
  # stride: 1  # solve every test hour; the demo takes a sample by default

grid:
  # buses: 3  # for sources that cluster
  # line_scale: 1.0
  # window: 0.05
  # response: reserves  # choose reserves with the set points, in place of fixed shares
  # outages: all  # survive the loss of any one line

schedule:
  # objective: cost  # the cheapest schedule, in place of the largest safe set
  # reliability: 0.95

scenarios:  # further runs, each with a few settings changed
  # congested: {grid: {line_scale: 0.2}}
