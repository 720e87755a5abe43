"""b-values, clusters and Omori decay, against known truths and SciPy."""

import tracemalloc
from dataclasses import replace
from zoneinfo import ZoneInfo

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, stats
from scipy.cluster import hierarchy

from minequake.hub.catalog.outages import Outage
from minequake.hub.hazard.activity import activity, by_hour_of_day, log_energy_index
from minequake.hub.hazard.b_value import b_series, estimate_b, recent_b
from minequake.hub.hazard.clusters import find_clusters
from minequake.hub.hazard.contingency import association, contingency
from minequake.hub.hazard.history import BLAST, DAY_NS, HOUR_NS, Events, History
from minequake.hub.hazard.omori import Omori
from minequake.hub.hazard.outages import Outages
from minequake.hub.hazard.reentry import estimate_reentry, triggers
from minequake.hub.hazard.ward import ward_labels
from support.catalogs import at, merged, simulated, steady


def magnitudes(b, count, seed=0):
    return np.random.default_rng(seed).exponential(1 / (b * np.log(10)), count)


def same_partition(one, other):
    return len(set(zip(one, other, strict=True))) == len(set(one)) == len(set(other))


@pytest.mark.parametrize("b", [0.4, 1.0, 1.6])
@pytest.mark.parametrize("step", [None, 0.1, 0.5])
def test_a_known_b_is_recovered_however_sizes_are_rounded(b, step):
    sizes = magnitudes(b, 100_000) - 2.25
    found = estimate_b(np.round(sizes / step) * step if step else sizes)
    assert found.likelihood == pytest.approx(b, rel=0.02)
    assert found.least_squares == pytest.approx(b, rel=0.08)


def test_completeness_is_found_above_the_sizes_that_a_network_misses():
    sizes = magnitudes(1.0, 400_000)
    seen = np.random.default_rng(1).random(len(sizes)) < stats.norm.cdf(sizes, 1.0, 0.1)
    found = estimate_b(sizes[seen])
    assert 1.2 <= found.completeness <= 1.4
    assert found.likelihood == pytest.approx(1.0, abs=0.03)


def test_the_stated_error_is_the_real_scatter():
    fits = [estimate_b(magnitudes(1.0, 600, seed)) for seed in range(300)]
    assert np.std([(f.likelihood - 1) / f.error for f in fits]) == pytest.approx(1, abs=0.15)


def test_least_squares_is_the_papers_line_through_cumulative_counts():
    sizes = np.round(magnitudes(1.1, 20_000) + 2.5, 1)
    levels = np.arange(28, 53) / 10
    line = stats.linregress(levels, np.log10([(sizes >= level).sum() for level in levels]))
    assert estimate_b(sizes, (2.8, 5.2)).least_squares == pytest.approx(-line.slope)


@pytest.mark.parametrize(
    ("sizes", "reason"), [(magnitudes(1, 40), "b needs 50"), (np.full(9, np.nan), "no event has")]
)
def test_too_few_events_give_no_b_and_say_why(sizes, reason):
    found = estimate_b(sizes)
    assert found.likelihood is None and reason in found.reason


def test_a_fall_in_b_sets_off_the_low_b_warning():
    history = History.of(merged(simulated(30, 400, 1.0), simulated(6, 400, 0.5, start_ns=at(30))))
    series = b_series(history, np.array([at(0.1), at(29), at(36)]))
    assert np.isnan(series.likelihood[0])
    assert series.likelihood[1:] == pytest.approx([1.0, 0.5], rel=0.1)
    assert (series.least_squares < series.earlier_mean)[[0, 2]].tolist() == [False, True]
    assert recent_b(history, at(36)).likelihood == pytest.approx(series.likelihood[2])


@given(st.integers(0, 10_000), st.integers(2, 120), st.integers(1, 20))
def test_ward_agrees_with_scipy(seed, count, clusters):
    points = np.random.default_rng(seed).normal(size=(count, 3)) * [1, 5, 2] + 4e6
    theirs = hierarchy.cut_tree(hierarchy.ward(points), min(clusters, count)).ravel()
    assert same_partition(ward_labels(points, clusters), theirs)


def test_planted_clusters_are_recovered_from_a_large_catalog_in_little_memory():
    random = np.random.default_rng(0)
    truth = np.repeat(np.arange(5), 20_000)
    centres = np.array([[0, 0, 10], [250, 0, 20], [500, 0, 30], [0, 3000, 60], [3000, 0, 90]])
    x, y, days = (centres[truth] + random.normal(size=(len(truth), 3)) * [20, 20, 1]).T
    energy_j = 100 * 10 ** (magnitudes(1.0, len(truth)) * np.where(truth == 1, 2, 1))
    events = Events.of(at() + days * DAY_NS, x=x, y=y, energy_j=energy_j, id=truth).in_order()
    tracemalloc.start()
    found = find_clusters(events, 5)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert np.mean(found.number == events.id + 1) > 0.999
    assert [cluster.number for cluster in found.clusters if cluster.flagged] == [2]
    assert found.levels_j == (1e3, 1e4, 1e5)
    assert peak < 100e6


def test_an_advancing_face_makes_a_chain_and_a_distant_cluster_stays_out():
    random = np.random.default_rng(0)
    days = np.sort(random.uniform(0, 90, 900))
    y, energy_j = random.normal(0, 150, 900), 10 ** magnitudes(0.5, 900)
    face = Events.of(at() + days * DAY_NS, x=8 * days, y=y, energy_j=energy_j)
    far = replace(face[-100:], y=y[:100] + 1500)
    found = find_clusters(merged(face, far), 4)
    (chain,) = found.chains
    assert [found.clusters[n - 1].y < 500 for n in chain] == [True] * 3


def test_clusters_that_cannot_be_made_say_why():
    assert "clusters need 40" in find_clusters(steady(1))
    assert "one size" in find_clusters(steady(10))


@given(st.integers(0, 10_000), st.integers(2, 5), st.integers(2, 20))
def test_the_table_agrees_with_scipy(seed, rows, columns):
    counts = np.random.default_rng(seed).integers(1, 300, (rows, columns))
    ours, theirs = contingency(counts), stats.chi2_contingency(counts, correction=False)
    assert (ours.chi_square, ours.p_value) == pytest.approx((theirs.statistic, theirs.pvalue))
    assert ours.degrees_of_freedom == theirs.dof
    assert ours.cramers_v == pytest.approx(stats.contingency.association(counts, "cramer"))
    assert ours.c == pytest.approx(stats.contingency.association(counts, "pearson"))
    # An adjusted residual, squared, is the chi-square of its cell against all the rest.
    cell, row, column = counts[0, 0], counts[0].sum(), counts[:, 0].sum()
    collapsed = [[cell, row - cell], [column - cell, counts.sum() - row - column + cell]]
    test = stats.chi2_contingency(collapsed, correction=False)
    signed = np.sign(cell - test.expected_freq[0, 0]) * np.sqrt(test.statistic)
    assert ours.residuals[0, 0] == pytest.approx(signed, abs=1e-9)


def test_lurkas_published_figures_follow_from_each_other():
    assert association(10056, 5544, (4, 20)) == pytest.approx((0.803, 0.778), abs=5e-4)
    assert contingency(np.ones((4, 20), int)).degrees_of_freedom == 57


TRUE_LAW = Omori(k=40, c=0.05, p=1.0, background=0)


def blast_with_aftershocks(time_ns, seed, k=40):
    random = np.random.default_rng(seed)
    count = random.poisson(replace(TRUE_LAW, k=k).excess(48))
    hours = 0.05 * np.expm1(random.random(count) * np.log1p(48 / 0.05))
    x, y = random.normal([[1000], [2000]], 40, (2, count))
    after = Events.of(time_ns + 1 + (hours * HOUR_NS).astype(int), x=x, y=y, energy_j=100)
    return merged(Events.of([time_ns], x=1000, y=2000, kind=BLAST), after)


def reentry_at(now_ns, *sequences, outages=()):
    history = History.of(merged(simulated(30, 100), *sequences), Outages(outages)).before(now_ns)
    causes = triggers(history, None)
    return estimate_reentry(history, causes, len(causes) - 1, now_ns, 20)


def test_omori_decay_and_its_reach_are_recovered():
    found = reentry_at(at(22), blast_with_aftershocks(at(20), 0))
    assert found.basis == "its own sequence"
    assert (found.law.k, found.law.p) == pytest.approx((0.9 * 40, 1.0), rel=0.2)
    assert found.radius_m == pytest.approx(40 * 2.146, abs=20)
    assert found.law.rate(np.array(found.law.background_hours)) == pytest.approx(
        2 * found.law.background
    )
    assert found.wait_until_ns >= found.background_ns > at(20, 10)


def test_just_after_a_blast_earlier_ones_stand_in_unless_it_is_unlike_them():
    earlier = [blast_with_aftershocks(at(day), day) for day in (8, 11, 14, 17)]
    found = reentry_at(at(20) + 10**9, *earlier, blast_with_aftershocks(at(20), 0))
    assert found.basis == "4 earlier blasts"
    assert found.law.k == pytest.approx(0.9 * 40, rel=0.2)
    swarm = Events.of(at(20) + np.arange(1, 60) * 10**9, x=1000, y=2000)
    blast = Events.of([at(20)], x=1000, y=2000, kind=BLAST)
    assert reentry_at(at(20) + 60 * 10**9, *earlier, blast, swarm).wait_until_ns is None


def test_no_time_is_given_across_an_outage_or_without_a_decay():
    outage = Outage(at(20, 2), at(20, 9), "power")
    cut = reentry_at(at(21), blast_with_aftershocks(at(20), 0), outages=[outage])
    assert cut.wait_until_ns is None and "monitoring was out" in cut.reason
    quiet = reentry_at(at(21), blast_with_aftershocks(at(20), 0, k=0))
    assert quiet.wait_until_ns is None and quiet.reason and quiet.radius_m == 20


@pytest.mark.parametrize("p", [0.6, 1.0, 1.4])
def test_the_laws_integral_and_greatest_curvature(p):
    law = replace(TRUE_LAW, p=p)
    assert law.excess(10) == pytest.approx(integrate.quad(law.rate, 0, 10, limit=200)[0])
    hours = np.linspace(0.5, 30, 30_000)
    slope = np.gradient(law.rate(hours), hours)
    curvature = np.gradient(slope, hours) / (1 + slope**2) ** 1.5
    assert law.curvature_hours == pytest.approx(hours[curvature.argmax()], abs=0.01)


def test_daily_figures_have_their_definitions_and_an_outage_is_no_quiet_day():
    events = replace(steady(20), moment_nm=np.full(480, 1e9))
    events = events[(events.time_ns < at(5)) | (events.time_ns > at(7, 6))]
    history = History.of(events, Outages([Outage(at(5), at(7, 6), "power", at(6, 1))]))
    daily = activity(history, at(0), at(20), 2e10)
    assert daily.events_per_day[4:9] == pytest.approx([24, np.nan, np.nan, 24, 24], nan_ok=True)
    assert daily.cumulative_energy_j[-1] == 100 * len(events)
    assert daily.cumulative_volume_m3[-1] == pytest.approx(len(events) * 1e18 / (2 * 2e10 * 100))


def test_the_energy_index_is_energy_over_that_expected_for_the_moment():
    moment_nm = 10 ** np.random.default_rng(0).uniform(8, 12, 100)
    energy_j = 1e-10 * moment_nm**1.4 * np.append(np.ones(99), 10)
    index = log_energy_index(Events.of(np.arange(100), moment_nm=moment_nm, energy_j=energy_j))
    assert np.isnan(index[0]) and index[-2:] == pytest.approx([0, 1], abs=1e-6)


def test_time_of_day_follows_the_mines_clocks_through_summer_time():
    counts = by_hour_of_day(np.array([at(0, 12), at(180, 12)]), ZoneInfo("Europe/Warsaw"))
    assert np.flatnonzero(counts).tolist() == [13, 14]
