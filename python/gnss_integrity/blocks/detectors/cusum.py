"""The C++ change detector, with keyword options."""

from typing import Any

from ...compiled import native
from ...errors import InputError, unknown_name


class cusum(native.cusum):
    """A change detector on a stream of `width` floats; out comes its statistic.

    `form` says what the input is: "increments" of the log-likelihood ratio; "gaussian" values
    that go from `mean0` and `variance0` to `mean1` and `variance1`; "exact" Gamma(`dof`, 1)
    energies that gain `noncentrality`; or, for "windowed_glr", vectors of variance 1/2 an entry
    that gain any mean within the last `window` items.
    """

    def __init__(
        self,
        threshold: float,
        *,
        form: str = "increments",
        width: int = 1,
        mean0: float = 0.0,
        variance0: float = 1.0,
        mean1: float = 1.0,
        variance1: float = 1.0,
        dof: float = 1.0,
        noncentrality: float = 1.0,
        window: int = 100,
        item_rate_hz: float = 1.0,
        detector: str = "cusum",
    ) -> None:
        config = cusum_config(
            form,
            threshold=threshold,
            width=width,
            mean0=mean0,
            variance0=variance0,
            mean1=mean1,
            variance1=variance1,
            dof=dof,
            noncentrality=noncentrality,
            window=window,
        )
        try:
            super().__init__(config, detector=detector, item_rate_hz=item_rate_hz)
        except ValueError as error:
            raise InputError(str(error)) from None


def cusum_config(form: str, **fields: float) -> Any:
    forms = native.CusumForm.__members__
    if form not in forms:
        raise unknown_name("CUSUM form", form, forms)
    config = native.CusumConfig()
    config.form = forms[form]
    for name, value in fields.items():
        setattr(config, name, value)
    return config
