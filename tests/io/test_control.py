"""Which of two levels is the control."""

import pytest

from pycoop.io.matching.control import guess_control

PAIRS = """
    ER- < ER+ | +/+ < -/- | +/+ < +/- | Dox- < Dox+ | absent < present | None < Asthma | 0 < 1
    non-tumor < HCC | normal < not normal | normal < abnormal | uninfected < infected
    never smoker < smoker | relapse-free < relapse | inactive < active | asymptomatic < symptomatic
    WT untreated < KO untreated | siCtrl < siBRCA1 | shNC < shMYC | scrambled < miR-21 | WT < WT1 KO
    parental < Clone 3 | empty vector < MYC | PBS < LPS | saline < cocaine | veh < E2 | mock < H1N1
    Pre_challenge < Post_challenge | before < after | pre < on | PreTx < PostTx | baseline < 4 weeks
    Liver paracancerous tissue < Liver cancer tissue | adjacent < HCC | uninvolved < lesional
    unstimulated < LPS | NORM < HYPO | normoxia < hypoxia | STD < HFD | chow < Western | sham < CLP
    T0 < T1 | day 0 < 7 days | 0 Gy < 10 Gy | 6h < 12h | 500 nM < 1 uM | 6-8 weeks < 10-13 months
    young < old | Young < Middle-aged | low < high | remission < relapse | primary < metastasis
    lean < obese | mucosa < gastric cancer | donor < patient | resting < activated
"""


@pytest.mark.parametrize("pair", PAIRS.strip().replace("\n", "|").split("|"))
def test_the_names_say_it(pair):
    control, case = map(str.strip, pair.split(" < "))
    assert guess_control(control, case) == guess_control(case, control) == (control, False)


@pytest.mark.parametrize(
    ("control", "case"),
    [
        ("ALL", "AML"),
        ("ADC", "DC"),
        ("healthy", "placebo"),
        ("2", "10"),
        ("Resistant", "Sensitive"),
        ("anterior", "posterior"),
        ("pre-B", "pro-B"),
        ("breast cancer", "melanoma"),
        ("reactive node", "non-Hodgkin lymphoma"),
        ("nevus", "melanoma"),
    ],
)
def test_the_names_leave_it_open(control, case):
    assert guess_control(*sorted([control, case])) == (control, True)
