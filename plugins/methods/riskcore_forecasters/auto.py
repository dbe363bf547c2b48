"""The pipeline to use when there is no reason to prefer another."""

import attrs

import riskcore as rc

_MODEL = "riskcore_models.multiscale"
_TAIL = "riskcore_quantiles.pot(min_shape=0.15, max_shape=0.35)"
_LEAST_FOR_TAIL = 250


@attrs.frozen
class Auto(rc.Forecaster):
    """The best forecast that riskcore knows how to make from the columns at hand.

    It stands for

        multiscale+pot(min_shape=0.15, max_shape=0.35)

    with multiscale(x=range) if ``exog`` or the price file has ``high`` and ``low``, which a notice
    says. Days with an unsound bar use their return, as ``multiscale`` describes. The tail has no
    end, and one jump cannot set its ES. A window under 250 days holds too few large losses to fit
    a tail to, so there it is the model's own t law, with a notice.

    The choice is our own, and may change between releases. To pin it, use the spec that the
    result's record has under ``chosen``.
    """

    name = "auto"
    optional = ("high", "low")
    allows_gaps = True

    def choose(self, window: rc.Window) -> tuple[str, str]:
        spec, reasons = _MODEL, []
        if all(name in window.exog for name in self.optional):
            spec += "(x=range)"
            reasons.append("It uses each day's high and low, where they are sound.")
        if len(window.returns) >= _LEAST_FOR_TAIL:
            spec += f"+{_TAIL}"
        else:
            reasons.append(
                f"The window has under {_LEAST_FOR_TAIL} days, too few to fit a tail to, so the "
                "tail is that of a t law with 5 degrees of freedom."
            )
        return spec, " ".join(reasons)
