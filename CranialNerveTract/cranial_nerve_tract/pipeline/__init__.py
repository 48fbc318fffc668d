"""The order of the stages. Importing the package declares them all."""

from . import registration, signal, tumour, fods  # noqa: F401, I001
