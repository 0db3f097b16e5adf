# The paper's study on measured data: the four German control zones from SMARD, which needs no
# account, on the paper's three-bus grid. See docs/data-sources.md.
#
#   condflex run --configfile config/examples/measured.yaml

run:
  name: measured

data:
  source: smard
  smard:
    # Empty: download. To read your own exports instead, name their folder or files.
    files: []

period:
  train: [2015-01-01, 2017-12-31]
  test: [2018-01-01, 2018-12-31]
