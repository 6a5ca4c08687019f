import numpy as np
import pytest

import femkit as fk
from femkit.benchmarks import calculix
from femkit.benchmarks.speed.workloads import rubber_block
from femkit.sections.solid import ContinuumSection


@pytest.mark.skipif(not calculix.installed(), reason="needs CalculiX")
def test_the_rubber_block_differs_from_calculix_by_its_mixed_element_alone(tmp_path, monkeypatch):
    deck = rubber_block(tmp_path / "block.inp", 5)
    theirs = calculix.run(deck).tables()[-1]
    monkeypatch.setattr(ContinuumSection, "_is_mixed_rubber", lambda *_: False)
    ours = fk.solve_deck(deck)[-1].displacement[theirs[:, 0].astype(int) - 1]
    assert np.abs(ours - theirs[:, 1:4]).max() < 1e-5 * np.abs(ours).max()
