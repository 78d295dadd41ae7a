"""The one way from a recording to an analysis.

`survey` measures each second, `flags` judges it, and `reasons` adds the user's marks. `Cleaned`
then gives the samples with `mains` and `baseline` taken away, and the `mask` of what to leave out.
"""

from letheon.cleaning.cleaned import Cleaned

__all__ = ["Cleaned"]
