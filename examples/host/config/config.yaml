# The host's own settings, which condflex does not read.
line_mw: 400

# The study, with the keys of condflex's own config file.
condflex:
  run:
    name: base
    variants: [cube]
  data:
    source: pypsa
    pypsa:
      networks: [resources/networks/base.nc] # the output of the host's rule build_network
  period:
    train: [2019-01-01, 2019-02-28]
    test: [2019-03-01, 2019-03-02]
