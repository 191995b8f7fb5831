"""The layout of the sampler's vector."""

from distprob.noise.learning.coordinates import ABSENT, lay_out


def test_every_learnt_coordinate_has_a_place_of_its_own():
    places = lay_out(3, root_deviation=True, softness=True, slopes=1, lags=2)
    q = list(range(places.dimension))
    single = [places.root_deviation, places.softness, places.share, places.nearness]
    assert q[places.model] + single + q[places.slope_places] + q[places.lag_places] == q
    assert q[places.model] + q[places.noise] == q
    assert places.acting_on_residuals() == [0, 1, 2, 7, 8, 9]


def test_what_is_fixed_takes_no_place():
    places = lay_out(3, root_deviation=False, softness=False, slopes=0, lags=0)
    assert places.root_deviation == places.softness == ABSENT and places.slopes == 0
    assert (places.share, places.nearness, places.dimension) == (3, 4, 5)
