"""Estimators for a list of terms, real or complex, from the Gram matrices of blocks of rows."""
