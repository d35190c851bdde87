import itertools
import subprocess
import sys
from dataclasses import replace
from functools import partial

import matplotlib as mpl
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import bifur
from bifur.figures import style
from bifur.figures.file_names import RUN_FIGURES
from bifur.figures.plotting import figure_files
from bifur.result.labels import End, Verdict
from tests.figures import examples

pytestmark = pytest.mark.filterwarnings("error")


def drawn(result, *, projection=None, **options):
    ax = style.new_figure().add_subplot(projection=projection)
    assert bifur.plot(result, ax=ax, **options) is ax
    ax.figure.canvas.draw()
    return ax


def curves(ax, *, solid, colour=style.BLACK):
    return [
        line.get_xydata()
        for line in ax.lines
        if line.get_linestyle() == ("-" if solid else "--") and line.get_color() == colour
    ]


def spans(lines):
    return sorted((line[:, 0].min(), line[:, 0].max()) for line in lines)


def labels(ax):
    return [text for text in ax.texts if text.get_visible()]


def legend(ax):
    return [text.get_text() for text in ax.get_legend().get_texts()]


@pytest.mark.parametrize("flag", [True, False])
def test_stability_changes_exactly_at_the_points(flag):
    ax = drawn(examples.bautin(flag=flag))
    assert spans(curves(ax, solid=True)) == [(-0.5, 0)]
    assert spans(curves(ax, solid=False)) == [(0, 0.5)]
    for solid, sign in ((True, 1), (False, -1)):
        upper, lower = curves(ax, solid=solid, colour=style.BLUE)
        mu, radius = upper.T
        exact = (1 + sign * np.sqrt(np.abs(1 + 4 * mu))) / 2
        assert radius**2 == pytest.approx(exact, abs=1e-7)
        assert lower[:, 1] == pytest.approx(-radius)
        assert spans([upper])[0] == pytest.approx((-0.25, 0.5 if solid else 0))


@pytest.mark.parametrize("flag", [True, False])
def test_a_branch_point_serves_the_branch_that_does_not_list_it(flag):
    ax = drawn(examples.transcritical(flag=flag), branches=[1], regimes=False)
    assert spans(curves(ax, solid=True)) == [(0, 1)]
    assert spans(curves(ax, solid=False)) == [(-1, 0)]
    assert [text.get_text() for text in labels(ax)] == ["BP1"]


def test_only_the_bistable_regime_is_shaded():
    ax = drawn(examples.bautin())
    (band,) = (patch for patch in ax.patches if patch.get_facecolor()[3])
    ends = ax.transData.inverted().transform(band.get_window_extent())[:, 0]
    assert ends == pytest.approx([-0.25, 0], abs=1e-9)
    assert "bistable: equilibrium, cycle" in legend(ax)
    assert not drawn(examples.bautin(), regimes=False).patches


@settings(max_examples=10)
@given(st.lists(st.floats(0, 1), min_size=1, max_size=14, unique=True), st.sampled_from([1, 8]))
def test_labels_never_collide_and_name_every_point(values, crowding):
    result = examples.crowded([value**crowding for value in values])
    ax = drawn(result)
    boxes = [text.get_window_extent() for text in labels(ax)]
    assert not any(a.overlaps(b) for a, b in itertools.combinations(boxes, 2))
    assert all(ax.bbox.contains(*corner) for box in boxes for corner in box.corners())
    names = " ".join(text.get_text() for text in labels(ax)).replace(",", " ").split()
    counted = sum(int(name) for name in names if name.isdigit())  # "3 more"
    assert len(set(names) & set(result.named_points)) + counted == len(values)


def test_coinciding_points_share_a_label_until_a_zoom_parts_them():
    ax = drawn(examples.crowded([0.5, 0.5 + 1.2e-8]))
    assert [text.get_text() for text in labels(ax)] == ["UZ1, UZ2"]
    ax.set(xlim=(0.5 - 2e-8, 0.5 + 3e-8), ylim=(0.5 - 2e-8, 0.5 + 3e-8))
    ax.figure.canvas.draw()
    assert [text.get_text() for text in labels(ax)] == ["UZ1", "UZ2"]


def test_a_refuted_point_is_marked():
    result = examples.with_point(examples.transcritical(), "BP1", check=Verdict.REFUTED)
    ax = drawn(result)
    assert "BP1 (refuted)" in [text.get_text() for text in labels(ax)]
    assert "refuted by the cross-check" in legend(ax)
    assert "refuted by the cross-check" not in legend(drawn(examples.transcritical()))


def test_a_branch_that_runs_off_does_not_flatten_the_diagram():
    r = np.geomspace(1, 1e-9, 200)
    branch = examples.equilibria(0, {"r": r}, r > 0, {"x": 1 / r}, (End.RANGE, End.UNBOUNDED))
    scenario = bifur.Scenario(bifur.Model({"x": "1 - r*x"}, {"r": 1}), bifur.Axis("r", (0, 1)))
    low, high = drawn(examples.finished(scenario, [branch], [])).get_ylim()
    assert low < 1 < 5 < high < 100


@pytest.mark.parametrize(
    ("options", "names"),
    [
        ({}, ("μ", "x")),
        ({"y": "y"}, ("μ", "y")),
        ({"x": "y"}, ("y", "μ")),
        ({"y": "period"}, ("μ", "period")),
        ({"view": "phase"}, ("x", "y")),
        ({"x": "y", "y": "x"}, ("y", "x")),
        ({"y": "beta"}, ("μ", "β")),
    ],
)
def test_axes_and_views_complete_each_other(options, names):
    ax = drawn(examples.bautin(two_parameter=True), **options)
    assert (ax.get_xlabel(), ax.get_ylabel()) == names


def test_cycles_in_three_dimensions_lie_on_the_exact_surface():
    ax = drawn(examples.bautin(), x="mu", y="x", z="y", projection="3d")
    loops = [line.get_data_3d() for line in ax.lines if len(line.get_data_3d()[0]) > 40]
    assert len(loops) > 10
    for mu, x, y in loops:
        assert (x**2 + y**2) ** 2 - (x**2 + y**2) == pytest.approx(mu, abs=1e-4)


def test_huge_multipliers_stay_at_the_rim_and_untrusted_ones_are_left_out():
    result = examples.bautin()
    rest, family = result.branches
    multipliers, errors = family.multipliers.copy(), family.multiplier_error.copy()
    multipliers[5, 1], multipliers[6, 1], errors[6] = -1e300, 0.5j, 1.0
    family = replace(family, multipliers=multipliers, multiplier_error=errors)
    ax = drawn(replace(result, branches=(rest, family)), view="multipliers")
    assert max(map(abs, ax.get_xlim())) < 2
    assert "farther out, up to modulus 1e+300" in legend(ax)
    assert not ax.collections[0].get_offsets()[:, 1].any()


def test_the_hopf_curve_turns_dashed_at_the_generalised_hopf_point():
    ax = drawn(examples.bautin(two_parameter=True), view="two_parameter")
    (solid,), (dashed,) = (curves(ax, solid=s, colour=style.VERMILION) for s in (True, False))
    assert (solid[:, 1].max(), dashed[:, 1].min()) == (0, 0)
    assert {"subcritical Hopf (H)", "fold of cycles (LPC)"} < set(legend(ax))
    assert "GH1" in [text.get_text() for text in labels(ax)]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"y": "X"}, "Did you mean 'x'"),
        ({"view": "diagramm"}, "Did you mean 'diagram'"),
        ({"view": "period"}, "has no cycles"),
        ({"view": "two_parameter"}, r"Add \[two_parameter\]"),
        ({"x": "r", "y": "r"}, "different name"),
        ({"branches": [7]}, "no branch 7. It has: 0, 1"),
        ({"view": "diagram", "z": "x"}, "Only the phase view"),
    ],
)
def test_bad_choices_are_explained(options, message):
    with pytest.raises(bifur.InputError, match=message):
        drawn(examples.transcritical(), **options)


@pytest.mark.parametrize("branches", [0, [0], np.array([0])])
def test_one_branch_is_chosen_with_or_without_a_list(branches):
    whole = drawn(examples.transcritical())
    ax = drawn(examples.transcritical(), branches=branches)
    assert len(curves(ax, solid=True)) == len(curves(whole, solid=True)) - 1


def test_a_figure_or_several_axes_are_no_ax():
    figure, result = style.new_figure(), examples.transcritical()
    runs = bifur.simulate(result, [0.5], time=0.1)
    for ax in (figure, figure.subplots(1, 2)):
        for draw in (partial(bifur.plot, result), partial(bifur.portrait, result), runs.plot):
            with pytest.raises(bifur.InputError, match="ax: expected one Axes"):
                draw(ax=ax)


def test_files_come_in_three_formats_whatever_the_title_and_the_users_settings():
    result = examples.titled(examples.bautin(two_parameter=True), r"$\frac{ $5 <b> \$ 捕食 " "\x1b")
    with mpl.rc_context({"text.usetex": True, "font.size": 30}):
        files = figure_files(result)
        assert mpl.rcParams["font.size"] == 30
    starts = {"png": b"\x89PNG", "svg": b"<?xml", "pdf": b"%PDF"}
    assert set(files) == {f"{v}.{kind}" for v in ("diagram", "two_parameter") for kind in starts}
    assert set(files) == RUN_FIGURES
    assert all(content.startswith(starts[name[-3:]]) for name, content in files.items())
    assert b"/Type3" not in files["diagram.pdf"]


def test_the_same_result_gives_the_same_files():
    assert figure_files(examples.transcritical()) == figure_files(examples.transcritical())


def test_without_axes_the_figure_is_pyplots(tmp_path):
    import matplotlib.pyplot as plt

    ax = bifur.plot(bifur.save(examples.bautin(), tmp_path))
    assert plt.gcf() is ax.figure
    assert ax.get_title("left") == "Bautin normal form"
    plt.close(ax.figure)


def test_writing_files_loads_neither_pyplot_nor_font_tools_and_fonts_can_still_be_embedded(
    tmp_path,
):
    script = (
        "import sys, bifur; from bifur.figures import plotting, style;"
        "plotting.figure_files(bifur.load(sys.argv[1]));"
        "assert not {'matplotlib.pyplot', 'fontTools.varLib'} & sys.modules.keys();"
        "assert b'FontFile2' in style.figure_bytes(bifur.plot(sys.argv[1]).figure, 'pdf')"
    )
    saved = bifur.save(examples.transcritical(), tmp_path)
    assert subprocess.run([sys.executable, "-c", script, saved]).returncode == 0


@pytest.mark.parametrize(
    ("name", "label"),
    [
        ("alpha", "α"),
        ("Omega", "Ω"),
        ("y1", "y₁"),
        ("beta_12", "β₁₂"),
        ("g_Na", r"$g_\mathrm{Na}$"),
        ("prey_density", "prey_density"),
        ("alphabet", "alphabet"),
        ("_", "_"),
    ],
)
def test_symbols(name, label):
    assert style.symbol(name) == label
