"""An event on a day fires once and in full, however the rows are cut."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from small_models import one_box

import lakeproc as lp
from lakeproc import processes as p


@lp.process
class Yearly(lp.Event):
    when = lp.parameter("1", default=200)
    today = lp.needs("day_of_year", "1")

    def amount(self):
        return np.where(self.today == self.when, 0.5 * self.source, 0)


@lp.process
class Once(Yearly):
    today = lp.needs("calendar_date", "1")


@lp.process
class AllDay(Yearly):
    def amount(self):
        return np.where((self.today >= self.when) & (self.today < self.when + 1), 0.5 * self.source, 0)


def lake(times, event=Yearly):
    forcing = xr.Dataset(coords={"time": times})
    return one_box(forcing=forcing, initial=8, event=event.between("doc", lp.SEDIMENT))


def halvings(result):
    return np.log2(40 / result["doc__final"]).values.tolist()


@pytest.mark.parametrize(
    ("start", "rows", "step"),
    [
        ("2020-01-01", "D", None),
        ("2020-01-01 12:00", "D", None),
        ("2020-01-01", "D", "2 day"),
        ("2020-01-01 00:30", "7h", None),
        ("2020-01-01 09:00", "7D", None),
        ("2020-01-01", "MS", None),
        ("2020-01-01", "D", "500 day"),
    ],
)
def test_each_day_comes_once_in_a_leap_year_and_the_next(start, rows, step):
    sim = lake(pd.date_range(start, "2021-12-20", freq=rows)).set(event__when=[1, 60, 200, 366])
    assert halvings(sim.run("euler", step)) == pytest.approx([2, 2, 2, 1])


@pytest.mark.parametrize("engine", ["auto", "xsimlab"])
@pytest.mark.parametrize(("event", "when"), [(Once, lp.date("2020-02-29")), (AllDay, 60)])
def test_an_event_shows_in_the_first_row_of_its_day(event, when, engine):
    sim = lake(pd.date_range("2020-02-28 03:00", periods=12, freq="6h"), event).set(event__when=when)
    moved = sim.run(engine=engine)["event"].to_series()
    assert (moved[moved > 0] / 4).to_dict() == {pd.Timestamp("2020-02-29 03:00"): 20}


def test_a_restart_within_the_day_and_a_spin_up_do_not_repeat_it():
    times = pd.date_range("2021-07-18", periods=72, freq="h")
    sim = lake(times)
    for end in (24, 25, 36):
        assert halvings(sim.continued_from(lake(times[:end]).run()).run()) == 1
    sim.spin_up = 2
    assert halvings(sim.run()) == 3


def test_days_that_are_numbers_have_years_of_365_days_and_no_dates():
    assert halvings(lake(np.arange(0.5, 1000, 50)).run()) == 3
    with pytest.raises(lp.InputError, match="times are no dates"):
        lake(np.arange(3.0), Once).run()


@lp.process
class DayAfter(Yearly):
    def amount(self):
        return np.where(self.today - self.when - 1 == 0, 0.5 * self.source, 0)


@pytest.mark.parametrize("event", [Yearly, Once, DayAfter])
@pytest.mark.parametrize("when", [200.5, [100, 200.5]])
def test_a_day_that_is_no_whole_number_is_warned_of(event, when):
    sim = lake(pd.date_range("2021-01-01", periods=365), event)
    with pytest.warns(lp.LakeprocWarning, match="event__when is 200.5.*never happen.*such as 200"):
        sim.set(event__when=when)


def test_a_range_of_days_may_start_within_a_day():
    sim = lake(pd.date_range("2021-01-01", periods=365), AllDay).set(event__when=200.5)
    assert halvings(sim.run()) == 1


def test_an_event_that_keeps_its_own_time_is_left_to_it():
    @lp.process
    class AtNoon(Yearly):
        def amount(self):
            return np.where(self.today == 200.5, 0.5 * self.source, 0)

    result = lake(pd.date_range("2021-07-19", periods=24, freq="h"), AtNoon).run()
    assert np.flatnonzero(result["event"]).tolist() == [12]


@pytest.mark.parametrize("rows", ["D", "7h", "7D", "MS"])
def test_annual_burial_comes_once_a_year(rows):
    sim = lake(pd.date_range("2019-06-01 12:00", "2021-06-01", freq=rows), p.AnnualBurial)
    refilled = sim.add(rain=p.RainLoad.between(lp.CATCHMENT, "doc")).set(precipitation="1 mm/day")
    assert (refilled.run("euler")["event"] > 0).sum() == 2


@pytest.mark.parametrize("day", ["19/07/2021", "2021", "2021-02-30", 200, None])
def test_what_is_no_date_is_refused(day):
    with pytest.raises(lp.InputError, match="year first"):
        lp.date(day)
