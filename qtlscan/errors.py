"""The one error that users are meant to see."""


class InputError(ValueError):
    """Bad input or options. The message names the place, the cause and the way out.

    Examples
    --------
    >>> try:
    ...     qtlscan.fit("data/genotypes.csv", "data/phenotype.csv", order=0)
    ... except qtlscan.InputError as error:
    ...     print(error)
    order is 0. Give a whole number from 1 to 32.
    """
