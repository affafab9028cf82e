"""The failure of one fit, which stops neither the other candidates nor the other resamples."""


class FitFailure(Exception):
    """This model cannot be fitted to these claims. The message says why, as a clause."""
