"""Figures through matplotlib."""

import matplotlib.pyplot as plt
import numpy as np
import pytest

import foldline


@pytest.fixture(scope="module")
def found():
    return foldline.diagram("two_population", par=("mu0", -100, 100))


def test_the_axes_hold_the_diagram_and_its_labels(found):
    axes = found.plot()
    assert axes.get_xlabel() == "μ₀ (Hz)" and axes.get_xlim() == (-100, 100)
    drawn = np.concatenate([line.get_xdata() for line in axes.lines])
    assert all(np.isin(branch.par, drawn).all() for branch in found.branches)
    assert {text.get_text() for text in axes.texts} == {point.label for point in found.special_points}
    assert [text.get_text() for text in axes.get_legend().get_texts()][:2] == ["stable", "unstable"]


def test_given_axes_are_used_and_keep_what_they_have(found):
    figure, (left, right) = plt.subplots(1, 2)
    left.plot([150, 200], [0, 0])
    assert found.plot(ax=left) is left and left.get_xlim()[0] == -100 and left.get_xlim()[1] > 200
    assert not right.has_data() and plt.get_fignums() == [figure.number] and left.get_title() == ""
    foldline.diagram("wilson_cowan", cycles=True).plot(ax=[left, right])
    assert right.get_ylabel().startswith("period")


def test_options_apply_and_a_users_text_stays_text(found):
    title, label = r"from $5 to $10 & \foo", r"I_{a $%#\ b} (\mu{}A/cm^2)"
    axes = found.plot(size=(85, 70), title=title, subtitle="", xlabel=label, xlim=(1, 100), logx=True)
    axes.figure.savefig("d.pdf")
    assert np.allclose(axes.figure.get_size_inches() * 25.4, [85, 70]) and axes.get_xscale() == "log"
    assert axes.figure.texts[0].get_text() == title.replace("$", r"\$") and axes.get_xlim() == (1, 100)
    assert axes.get_xlabel().endswith(r"(μA/cm$^{\mathregular{2}}$)")


def test_a_missing_glyph_is_warned_of(found):
    with pytest.warns(foldline.FigureWarning, match="U\\+795E"):
        found.save("d.pdf", title="神")
