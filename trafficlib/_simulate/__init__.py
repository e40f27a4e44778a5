"""One ``simulate`` for every kind of model."""
