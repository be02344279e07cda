import pytest

from cochannel.experiments.drawing import _page


@pytest.mark.parametrize("share", [0.0, 1.0])
def test_a_share_of_the_runs_is_drawn_from_0_to_1(share):
    mark = {"panel": "", "series": "dlf", "runs": 5, "n": 5, "mean": share, "margin": 0.0}
    figure = {"title": "", "x": "loss", "y": "converged", "kind": "means", "fixed": ""}
    figure |= {"log": False, "relative_to": None, "points": [mark | {"x": x} for x in (0, 0.1)]}
    (axes,) = _page(figure, ["dlf"]).axes
    low, high = axes.get_ylim()
    ticks = [tick for tick in axes.get_yticks() if low <= tick <= high]
    assert (ticks[0], ticks[-1]) == pytest.approx((0, 1))
