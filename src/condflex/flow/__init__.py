"""From history to a model of the uncertain wind, solar and load in the scheduled hour.

A model maps a *latent* point and a *context* (what is known beforehand) to the uncertain values.
The image of a latent ball or cube is the uncertainty set. In the order of the work:

- `contexts`, `features`: what is known before each hour, and what then came.
- `steps`: `make_model`, the entry point, which runs the rest.
- `samples`: the hours for fitting, validation and calibration.
- `scaling`: fixed changes of units, and a linear forecast to start from.
- `learn`, `train`, `adam`, `draws`: maximum-likelihood training.
- `network`, `layers`: the flows while they are trained, with their derivatives.
- `export`, `cube`, `graph`: writing a flow, an ellipsoid or a cube as an ONNX graph.
- `model`: that graph as every later step reads it.
"""
