from itertools import combinations

import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg

import reloptim
from reloptim.catalog import built_in_names
from reloptim.report.diagram.drawing import diagram_figure, legible_part
from reloptim.report.diagram.graph import dot_text, state_graph
from tests.support import model_from


@pytest.mark.parametrize(
    "name", [name for name in built_in_names() if name not in ("economic-life", "proof-test")]
)
def test_no_text_overlaps_or_spills_in_a_built_in(name):
    graph = legible_part(state_graph(reloptim.load_model(name)))
    figure = diagram_figure(graph)
    renderer = FigureCanvasAgg(figure).get_renderer()
    (axes,) = figure.axes
    count = len(graph.states)
    boxes = [patch.get_window_extent(renderer) for patch in axes.patches[:count]]
    texts = [text.get_window_extent(renderer) for text in axes.texts]
    assert len(texts) == count + len(graph.arrows) + bool(graph.left_out)
    for box, text in zip(boxes, texts, strict=False):
        assert box.contains(*text.min) and box.contains(*text.max)
    assert not any(one.overlaps(two) for one, two in combinations([*boxes, *texts[count:]], 2))


def test_server_rest_is_drawn_whole():
    graph = state_graph(reloptim.load_model("server-rest"))
    assert legible_part(graph) is graph
    assert (len(graph.states), len(graph.arrows)) == (12, 19)


def test_a_large_model_is_drawn_around_its_start_and_whole_in_dot():
    states = {f"s{i}": {"rates": {f"s{(i + 1) % 300}": 1}} for i in range(300)}
    graph = state_graph(model_from({"states": states, "measures": {"first": "fraction(s0)"}}))
    assert [state.name for state in legible_part(graph).states] == [f"s{i}" for i in range(12)]
    assert dot_text(graph).count("->") == 300


def test_a_lone_state_with_a_loop():
    model = model_from(
        {
            "activities": {"tick": "exponential(rate=1)"},
            "states": {"only": {"transitions": {"tick": "only"}}},
            "measures": {"ticks": "frequency(tick)"},
        }
    )
    assert [text.get_text() for text in diagram_figure(state_graph(model)).axes[0].texts] == ["only", "tick"]


def ring(size):
    states = {f"s{i}": {"rates": {f"s{(i + 1) % size}": 1}} for i in range(size)}
    return state_graph(model_from({"states": states, "measures": {"first": "fraction(s0)"}}))


def test_a_figure_says_what_it_leaves_out_and_where():
    (axes,) = diagram_figure(legible_part(ring(300))).axes
    assert "288 of the 300 states are not shown" in axes.texts[-1].get_text()
    assert [patch.get_linestyle() for patch in axes.patches[:12]] == ["solid"] * 11 + ["dashed"]


def test_two_dozen_states_are_drawn_whole():
    assert legible_part(ring(24)).left_out == 0
