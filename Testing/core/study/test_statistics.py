import numpy as np
import pytest
from scipy import stats
from statsmodels.regression.mixed_linear_model import MixedLM
from statsmodels.stats.multitest import multipletests

from benchmarks import study_statistics as benchmark
from cranial_nerve_tract.study import statistics
from cranial_nerve_tract.study.mixed import random_intercept


def with_gaps(seed, rows):
    random = np.random.default_rng(seed)
    return np.where(random.random((rows, 3)) < 0.15, np.nan, 1e-3 * random.normal(2 + seed / 2, 1 + seed, (rows, 3)))


@pytest.mark.parametrize("test", ["student", "welch", "mann-whitney"])
def test_two_groups_agree_with_scipy(test):
    first, second = with_gaps(0, 12), with_gaps(1, 17)
    ours = statistics.two_groups(first, second, test)
    if test == "mann-whitney":
        theirs = stats.mannwhitneyu(first, second, nan_policy="omit")
    else:
        theirs = stats.ttest_ind(first, second, equal_var=test == "student", nan_policy="omit")
        assert ours["ci_low"] == pytest.approx(theirs.confidence_interval().low)
    assert ours["statistic"] == pytest.approx(theirs.statistic)
    assert ours["p"] == pytest.approx(theirs.pvalue)


def test_effect_sizes_of_a_worked_example():
    result = statistics.two_groups(np.array([[3.0], [5], [7]]), np.array([[0.0], [2], [4]]), "mann-whitney")
    assert result["hedges_g"] == pytest.approx([1.5 * 0.8])
    assert result["rank_biserial"] == pytest.approx([(8 - 1) / 9])


def test_too_few_or_equal_values_give_no_p():
    values = np.array([[np.nan, 1, 0.1], [np.nan, np.nan, 0.1], [np.nan, np.nan, 0.1]])
    assert np.isnan(statistics.two_groups(values, values + 0.2, "welch")["p"]).all()
    assert np.isnan(statistics.regression(values, np.arange(3.0))["p"]).all()
    assert np.isnan(statistics.z_scores(np.ones(3), values)["p"]).all()


def test_tests_that_were_not_made_do_not_count_for_the_adjustment():
    p = np.array([0.01, np.nan, 0.04, 0.03, 0.5])
    assert np.delete(statistics.adjusted(p), 1) == pytest.approx(multipletests(np.delete(p, 1), method="fdr_bh")[1])


def test_regression_agrees_with_scipy():
    values, variable = with_gaps(0, 20), with_gaps(1, 20)[:, 0]
    ours, both = statistics.regression(values, variable), np.isfinite(values[:, 1] + variable)
    line, pearson = (test(variable[both], values[both, 1]) for test in (stats.linregress, stats.pearsonr))
    expected = [line.slope, line.intercept, line.pvalue, pearson.statistic, pearson.confidence_interval().low]
    assert [ours[name][1] for name in ("slope", "intercept", "p", "r", "r_ci_low")] == pytest.approx(expected)


def test_the_mixed_model_agrees_with_statsmodels():
    random, subjects = np.random.default_rng(0), np.repeat(np.arange(30), 3)
    design = np.column_stack([np.ones(90), random.uniform(0, 12, 90)])
    values = 1e3 * with_gaps(0, 90) + random.normal(0, 2, (30, 3))[subjects] + 0.1 * design[:, 1:]
    (ours,) = random_intercept(values / 1e3, design, subjects, np.array([[0, 1]]))
    for index, column in enumerate(values.T):
        known = np.isfinite(column)
        theirs = MixedLM(column[known], design[known], subjects[known]).fit()
        assert 1e3 * ours["slope"][index] == pytest.approx(theirs.fe_params[1], rel=1e-3)
        assert 1e3 * ours["se"][index] == pytest.approx(theirs.bse_fe[1], rel=0.01)


def test_a_balanced_mixed_model_is_the_paired_test_within_and_the_t_test_between():
    random, subjects = np.random.default_rng(1), np.repeat(np.arange(8), 2)
    design = np.column_stack([np.ones(16), np.tile([0, 1], 8), subjects < 4])
    values = random.normal(0, 3, 8)[subjects] + random.normal(size=16)
    columns = np.column_stack([values, np.full(16, np.nan), np.where(design[:, 1], np.nan, values)])
    within, between = random_intercept(columns, design, subjects, np.eye(3)[1:])
    means = values.reshape(8, 2).mean(axis=1)
    for ours, theirs in (
        (within, stats.ttest_rel(values[1::2], values[::2])),
        (between, stats.ttest_ind(means[:4], means[4:])),
    ):
        assert [ours["df"][0], ours["p"][0]] == pytest.approx([theirs.df, theirs.pvalue], rel=1e-3)
        assert np.isnan(ours["p"][1:]).all()


def test_the_icc_agrees_with_an_analysis_of_variance_and_its_interval_holds_the_truth():
    random = np.random.default_rng(0)
    visits = random.normal(0, 2, (25, 2000)) + random.normal(size=(2, 25, 2000))
    ours = statistics.agreement(*visits)
    assert np.mean((ours["ci_low"] < 0.8) & (ours["ci_high"] > 0.8)) == pytest.approx(0.95, abs=0.015)
    table = visits[..., 0] + [[0], [1]]
    rows, columns = 2 * table.mean(axis=0).var(ddof=1), 25 * table.mean(axis=1).var(ddof=1)
    error = (50 * table.var() - 24 * rows - columns) / 24
    icc = (rows - error) / (rows + error + 2 * (columns - error) / 25)
    assert statistics.agreement(*table[..., None])["icc"] == pytest.approx([icc])


def test_small_counts_get_fishers_test():
    assert statistics.association(np.array([[3, 1], [1, 3]]))[::2] == ("fisher", pytest.approx(34 / 70))
    assert statistics.association(np.array([[20, 10], [10, 20]]))[:2] == ("chi-square", pytest.approx(20 / 3))
    # Of the 20 ways to halve three pairs, 12 keep two of the pairs whole.
    assert statistics.association(np.array([[2, 1, 0], [0, 1, 2]]))[2] == pytest.approx(0.6, abs=0.01)


def test_the_published_p_values_come_back():
    assert [name for name, row in benchmark.TABLE_2.items() if not benchmark.reproduces(row)] == []
    assert not benchmark.reproduces((*benchmark.TABLE_2["left tract FA"][:4], "0.020"))


@pytest.mark.slow
def test_null_studies_seldom_find_anything():
    studies = [benchmark.false_discoveries(seed, ["welch"], ["md"]) for seed in range(20)]
    assert max(sum(one[name] for one in studies) for name in studies[0]) <= 3
