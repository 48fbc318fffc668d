"""The order of the stages. Importing the package declares them all."""

from . import registration, signal, tumour, t1_pathway, fods  # noqa: F401, I001
