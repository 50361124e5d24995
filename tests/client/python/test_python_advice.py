"""The server's advice as warnings."""

import linecache
import math
import pickle
import warnings

import pytest

import safegap


class Car:
    """It moves by forward Euler steps, behind a lead that sways."""

    def __init__(self, client, columns=False):
        self.client, self.columns = client, columns
        self.step, self.gap_m, self.speed_mps = 0, 80.0, 20.0

    def drive(self, steps=100):
        """Returns the warnings."""
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            for _ in range(steps):
                self.tick()
        return caught

    def tick(self):
        lead_mps = 20 + 3 * math.sin(self.step / 10)
        state = dict(time_s=self.step / 10, speed_mps=self.speed_mps, gap_m=self.gap_m,
                     lead_speed_mps=lead_mps, nominal_accel_mps2=0)
        if self.columns:
            (accel_mps2,) = self.client.filter_columns([1], **state).accel_mps2
        else:
            accel_mps2 = self.client.filter(1, **state).accel_mps2
        self.step += 1
        self.gap_m += (lead_mps - self.speed_mps) / 10
        self.speed_mps += accel_mps2 / 10


@pytest.mark.parametrize("columns", [False, True])
def test_advice_warns_once_at_the_users_line_and_again_after_it_has_gone(client, columns):
    car = Car(client, columns)
    for _ in range(2):
        client.configure(net_acceleration=True)
        (warning,) = car.drive()
        assert (warning.category, warning.message.field) == (safegap.AdviceWarning, "integrator")
        assert warning.filename == __file__
        assert "self.client.filter" in linecache.getline(__file__, warning.lineno)
        (advice,) = client.get_fleet().advice
        assert str(warning.message) == f"fleet 'depot': {advice.message}"
        client.configure(net_acceleration=True, integrator="forward_euler")
        assert not car.drive() and not client.get_fleet().advice
    assert pickle.loads(pickle.dumps(warning.message)).field == "integrator"


def test_a_new_fleet_of_the_same_name_warns_anew(client):
    for _ in range(2):
        client.configure(net_acceleration=True)
        assert len(Car(client).drive()) == 1
        client.delete_fleet()


@pytest.mark.filterwarnings("error::safegap.AdviceWarning")
def test_advice_that_is_made_an_error_is_raised_once_and_the_tick_may_be_repeated(client):
    client.configure(net_acceleration=True)
    car = Car(client, columns=True)
    with pytest.raises(safegap.AdviceWarning, match="FORWARD_EULER"):
        for _ in range(100):
            car.tick()
    assert not car.drive()


def test_without_recovery_advice_comes_with_get_fleet(server):
    with safegap.Client(server.address, recovery=None) as client:
        client.configure(net_acceleration=True)
        car = Car(client)
        assert not car.drive()
        with pytest.warns(safegap.AdviceWarning) as caught:
            for _ in range(2):
                assert client.get_fleet().advice[0].field == "integrator"
                car.tick()
    assert [warning.filename for warning in caught] == [__file__]
