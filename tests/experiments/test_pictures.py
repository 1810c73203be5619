"""Pictures stay readable for any names, places and number of jobs."""

from xml.etree import ElementTree

import numpy as np
import pytest
from support import compiles

from lsdsl import Comparison, Random
from lsdsl.problems import TSP, JobShop

pytest.importorskip("matplotlib", reason="needs the plot extra")
from lsdsl.plot import plot_comparison, plot_gantt, plot_tour  # noqa: E402


@compiles("tsp")
def test_a_control_character_leaves_an_svg_well_formed(tmp_path):
    problem = TSP.from_coordinates([[0, 0], [1, 2]], names=["bell\x07", "a\x0bb\uffff"], name="nul\x00")
    plot_tour(problem, [0, 1]).savefig(tmp_path / "tour.svg")
    assert ElementTree.parse(tmp_path / "tour.svg").getroot().tag.endswith("svg")


@compiles("tsp")
@pytest.mark.parametrize("east", [20, 179.9])
def test_a_map_keeps_its_proportions_in_the_far_north_and_across_the_date_line(east):
    corners = [[70, east], [70.1, east], [70, (east + 0.1 / np.cos(np.radians(70)) + 180) % 360 - 180]]
    figure = plot_tour(TSP.from_coordinates(corners, metric="great_circle", open_path=True), [1, 0, 2])
    figure.draw_without_rendering()
    drawn = figure.axes[0].transData.transform(figure.axes[0].lines[0].get_xydata())
    south, eastward = np.linalg.norm(np.diff(drawn, axis=0), axis=1)
    assert south == pytest.approx(eastward, rel=0.02)


@compiles("jobshop")
def test_every_job_has_a_look_of_its_own_and_its_name_in_the_legend():
    shop = JobShop.generate(65, 2)
    figure = plot_gantt(shop, shop.space.start(Random(1)))
    looks = [(bar.get_facecolor(), bar.get_hatch()) for bar in figure.axes[0].patches]
    (legend,) = figure.legends
    assert len(set(looks)) == 65 and looks[::2] == looks[1::2]
    assert [(key.get_facecolor(), key.get_hatch()) for key in legend.get_patches()] == looks[::2]
    assert [text.get_text().strip() for text in legend.get_texts()] == list(map(str, range(65)))


@pytest.mark.parametrize(("sign", "ends"), [(1, (0.02, 0.05)), (-1, (0.02, 0.05)), (1, (0, 0.03))])
def test_gaps_show_the_ends_of_the_curves_apart(sign, ends):
    def run(end):
        history = [[0.01, 1, 1000 + sign * 900], [0.9, 2, 1000 + sign * 10 * end]]
        facts = {"instance": "a", "seconds": 1, "feasible": True, "maximize": sign < 0}
        return facts | {"algorithm": str(end), "history": history, "cost": history[-1][2]}

    figure = plot_comparison(Comparison(map(run, ends), best_known={"a": 1000}), gaps=True)
    figure.draw_without_rendering()
    (axes,) = figure.axes
    last = [line.get_xydata()[-1] for line in axes.lines]
    low, high = (axes.transAxes.inverted().transform(axes.transData.transform(point))[1] for point in last)
    assert [y for _, y in last] == pytest.approx(ends) and 0 < low < high - 0.2 < 0.8


@pytest.mark.parametrize(("sign", "gaps"), [(1, False), (-1, False), (1, True), (-1, True)])
def test_an_infeasible_run_ranks_last_and_does_not_hide_the_median(sign, gaps):
    def run(gap):
        facts = {"instance": "a", "algorithm": "b", "seconds": 1, "maximize": sign < 0, "feasible": bool(gap)}
        return facts | {"cost": 100 + sign * gap, "history": [[gap / 10, 1, 100 + sign * gap]] * bool(gap)}

    figure = plot_comparison(Comparison(map(run, (0, 1, 2, 6)), best_known={"a": 100}), gaps=gaps)
    times, medians = figure.axes[0].lines[0].get_data()
    assert np.isnan(medians[times < 0.6]).all()
    assert medians[times > 0.6] == pytest.approx(4 if gaps else 100 + sign * 4)
