"""The IEEE 123-node feeder from OpenDSS, CIM and CYME. Every difference in the indices is traced to the files."""

import pytest

import feederwise as fw
from tests.support.helpers import ROOT, SHARED, needs_shared

pytestmark = needs_shared
# Every load is a multiple of 5 kW, so the customers do not depend on how a file splits a load among phases.
CHOICES = {"types": ROOT / "docs" / "examples" / "types.csv", "kw_per_customer": 5}


def indices(case):
    system = fw.evaluate(case).system
    return system.saifi, system.saidi, system.ens_kwh


def lines(case):
    return case.branches[case.branches.kind == "line"]


@pytest.fixture(scope="module")
def opendss():
    """Without the faults of its switches, which are lines at OpenDSS's default rate."""
    case = fw.import_opendss(SHARED / "opendss" / "123Bus" / "IEEE123Master.dss", **CHOICES).case
    branches = case.branches
    assert list(branches.failure_rate[branches.kind == "link"]) == pytest.approx([2e-5] * 8)
    branches.loc[branches.kind == "link", "failure_rate"] = 0
    return case.replace(branches=branches)


def test_cim_differs_only_by_the_faults_of_the_switches(opendss):
    imported = fw.import_cim(SHARED / "cim" / "ieee123", **CHOICES)
    assert "line 118, transformer 5, switch 8. Open devices: 2" in imported.assumptions[0]
    assert tuple(imported.account.iloc[0]) == pytest.approx((11.880, 91, 91, 3490), abs=1e-3)
    assert indices(imported.case) == pytest.approx(indices(opendss), rel=1e-12)
    for column in ("r_ohm", "x_ohm"):
        assert list(lines(imported.case)[column]) == pytest.approx(list(lines(opendss)[column]), rel=1e-6)


def test_cyme_differs_by_three_lengths_and_one_load_as_well(opendss):
    case = fw.import_cyme(SHARED / "cyme" / "ieee123", **CHOICES).case
    branches, loads = case.branches.set_index("id"), case.loads.set_index("id")
    differing = ["51-151", "80-81", "89-90"]
    assert list(branches.length_km[differing]) == pytest.approx([0.0593, 0.1448, 0.0686], abs=1e-4)
    assert loads.peak_kw["F51"] == 30
    branches.loc[differing, "length_km"] = [0.1524, 0.05334, 0.0762]
    loads.loc["F51", ["peak_kw", "avg_kw", "customers"]] = [20, 20, 4]
    mended = case.replace(branches=branches.reset_index(), loads=loads.reset_index())
    assert indices(case) != pytest.approx(indices(opendss), rel=1e-4)
    assert indices(mended) == pytest.approx(indices(opendss), rel=1e-5)  # CYME's lengths are rounded

    # From conductors and spacings, against the published line codes. CYME's file gives 40-41 another spacing.
    ours, codes = (
        ((each.r_ohm + 1j * each.x_ohm) / each.length_km).to_numpy()
        for each in (lines(case).query("length_km > 0 and id != '40-41'"), lines(opendss))
    )
    assert len(ours) == 117
    assert abs(ours[:, None] / codes - 1).min(axis=1).max() < 1e-4
