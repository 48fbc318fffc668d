import csv

import numpy as np
import pytest

import cranial_nerve_tract as cnt
from benchmarks.small_heads import imperfect_alignment, injected, run_small, small_spec
from cranial_nerve_tract.case.reduced import reduced_protocols
from cranial_nerve_tract.cli import main
from cranial_nerve_tract.phantom.cisterns import CisternPhantom
from cranial_nerve_tract.phantom.spec import PhantomSpec


def test_the_reduced_protocols_are_morettos():
    gradients = PhantomSpec().gradients()
    counts = {
        name: np.bincount(gradients.shell_of[kept]).tolist() for name, kept in reduced_protocols(gradients).items()
    }
    assert counts == {"b300": [16, 24], "b1000": [16, 0, 60], "b2000": [16, 0, 0, 64], "half": [16, 24, 30, 32]}
    half = gradients[reduced_protocols(gradients)["half"]]
    upper = half.directions[half.bvalues == 2000]
    assert np.linalg.eigvalsh(upper.T @ upper / len(upper)) == pytest.approx([1 / 3] * 3, abs=0.04)
    assert list(reduced_protocols(PhantomSpec(protocol={0: 1, 1000: 30}).gradients())) == ["half"]


@pytest.mark.slow
def test_each_protocol_is_run_and_tabulated_against_the_full_one(tmp_path, capsys):
    spec = small_spec(301, {"shape": (28, 22, 16), "centre": (0.0, -22.0, -33.0)})
    head = CisternPhantom(PhantomSpec(**vars(spec) | {"protocol": {0: 2, 300: 4, 1000: 16, 2000: 16}}))
    case = run_small(head, tmp_path, ["trigeminal"], settings=cnt.Settings(corrections="none", streamlines=200))
    with injected(imperfect_alignment(head)):
        assert main(["protocols", str(case.folder), "--quiet"]) == 0
    assert "b300 was not run" in capsys.readouterr().err
    with case.protocols.open(encoding="utf-8") as file:
        rows = {row["protocol"]: row for row in csv.DictReader(file) if row["segment"] == "left"}
    assert {name: int(row["volumes"]) for name, row in rows.items()} == {
        "full": 38,
        "b1000": 18,
        "b2000": 18,
        "half": 22,
    }
    assert float(rows["full"]["dice"]) == 1 > float(rows["half"]["dice"]) > 0.6
    # Beside fluid, the apparent diffusivity falls with the b-value.
    assert float(rows["b2000"]["md_change"]) < -0.15 < float(rows["b1000"]["md_change"])

    cnt.retrack(case, "trigeminal", seed=1)
    assert not case.protocols.exists()
    (tmp_path / "dwi.bval").write_text((tmp_path / "dwi.bval").read_text().replace("300", "400"))
    with pytest.raises(cnt.InputError, match=r"dwi\.bval has changed"):
        cnt.protocols(case)
    (tmp_path / "dwi.nii").unlink()
    with pytest.raises(cnt.InputError, match=r"dwi\.nii is gone"):
        cnt.protocols(case)
