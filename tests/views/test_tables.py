"""Stoichiometry, citations and differences."""

import pickle

import pytest
from small_models import Decay, SecondOrder, one_box

import lakeproc as lp
from lakeproc import presets
from lakeproc import processes as p


def test_a_petersen_matrix_by_hand():
    matrix = one_box(
        oxygen=lp.Pool.of("oxygen"), loss=Decay.between("doc", lp.INORGANIC).consuming("oxygen", 2)
    ).model.stoichiometry()
    expected = {
        ("carbon", "doc"): -1,
        ("carbon", "INORGANIC"): 1,
        ("oxygen", "oxygen"): -2,
        ("oxygen", "INORGANIC"): 2,
    }
    assert matrix.loc["loss"].to_dict() == expected


def test_each_substance_sums_to_zero_and_computed_ratios_are_named():
    assert (presets.delany2023.model.stoichiometry().T.groupby("substance").sum() == 0).all(axis=None)
    assert (
        "oxygen_per_carbon"
        in presets.mccullough2018.model.stoichiometry().loc["exudation", ("oxygen", "oxygen")]
    )


def test_citations_follow_the_processes_in_use():
    model = presets.mccullough2018.model
    assert "Cole and Caraco (1998)" not in model.citations().works
    cited = model.update_processes({"transfer_velocity": p.ColeCaraco}).citations()
    assert cited.works["Cole and Caraco (1998)"] == ["transfer_velocity"]
    assert "@article{cole1998,\n  author = {Cole, J. J. and Caraco, N. F.}," in cited.bibtex
    assert (
        "Limnology and Oceanography 43, 647-656. doi:10.4319/lo.1998.43.4.0647 [transfer_velocity]"
        in cited.text
    )


def test_a_users_own_reference_is_kept():
    @lp.process
    class Mine(Decay):
        """Reference: our <b>field notes</b>, 50% done."""

    cited = one_box(loss=Mine.between("doc", lp.SEDIMENT)).model.citations()
    assert r"50\% done" in cited.bibtex
    assert "&lt;b&gt;field notes" in cited._repr_html_()


def test_each_kind_of_change_is_found():
    old = one_box(
        a=Decay.between("doc", lp.SEDIMENT),
        b=Decay.between("doc", lp.SEDIMENT),
        c=Decay.between("doc", lp.OUTFLOW),
    )
    new = (
        old.swap(a=SecondOrder, b=Decay.between("doc", lp.OUTFLOW))
        .drop("c")
        .add(poc=lp.Pool.of("carbon"))
        .set(lake__area="1 ha")
    )
    table = lp.diff(old, new).table.set_index("name")
    assert table["change"][["a", "b", "c", "poc", "lake__area"]].tolist() == [
        "swapped",
        "rewired",
        "removed",
        "added",
        "changed",
    ]
    assert table.loc["lake__area", ["old", "new"]].tolist() == ["20000 [m2]", "10000 [m2]"]
    assert table.loc["a", "new_equations"][0].endswith(r"\mathrm{DOC}^{2}")
    assert "b__rate" not in table.index
    assert "<math" in lp.diff(old.model, new.model)._repr_html_()


def test_a_class_typed_again_differs_only_if_its_law_does():
    def typed(factor):
        @lp.process
        class Mine(Decay):
            def flux(self):
                return factor * super().flux()

        return one_box(loss=Mine.between("doc", lp.SEDIMENT))

    assert not lp.diff(typed(2), pickle.loads(pickle.dumps(typed(2))))
    assert lp.diff(typed(2), typed(3)).table["change"].tolist() == ["swapped"]
    with pytest.raises(lp.InputError, match="not a Dataset"):
        lp.diff(typed(2), typed(2).run())
