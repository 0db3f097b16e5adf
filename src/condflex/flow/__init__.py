"""From history to a model: contexts, training, and the ONNX file that holds the result.

Only `network`, `train`, `export` and `learn` import torch.
"""
