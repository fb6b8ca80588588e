"""The papers' whole analysis of one stock or factor, for `idxrisk fit`."""
