"""One trait's sample, its penalised fit as tables, and the model that predicts it."""
