"""One-factor GAS: the model in ``model``, and its compiled loss in ``kernels``."""
