"""Whatever could change a table's meaning is understood, or named in a message."""

import math
import random

import pytest
from pytest import approx
from scipy import stats

from tests.books import area as area_at
from tests.books import ask, call_live, labelled, results, write
from xlrel import ModelError
from xlrel.core import words
from xlrel.core.diagnostics import Concern
from xlrel.formula.values import ErrorValue
from xlrel.model.distributions.aliases import distribution_named
from xlrel.sheet.tables.headers import header_of
from xlrel.sheet.tables.units import unit_of, units_differ

START = ["name", "distribution", "mean"]
SD = [["R", "normal", 300, 30], ["S", "normal", 200, 40]]
COV = [["R", "normal", 300, 0.1], ["S", "normal", 200, 0.2]]
PERCENT = [["R", "normal", 300, 10], ["S", "normal", 200, 20]]
BETA = 100 / 50
U5 = float(stats.norm.ppf(0.05))


def form(table, cells="A1:J20", formats=None):
    return ask(f'=RELIAB_FORM("R-S", {cells})', {"A1": table}, formats=formats)


def message(answer):
    return " ".join([answer.error or "", *answer.warnings]).strip()


def assert_read(answer):
    assert (labelled(answer)["beta"], message(answer)) == (approx(BETA), "")


def with_column(heading, first, second):
    return [[*START, "sd", heading], [*SD[0], first], [*SD[1], second]]


@pytest.mark.parametrize(
    "header",
    [
        "Größe|Verteilung|Mittelwert μ|Var.-Koeff.", "Groesse|Verteilungstyp|Erwartungswert in kN|V [-]",
        "Nom|Loi|Valeur moyenne|Ecart type relatif", "Symbole|Loi de probabilité|Moy.|Coeff. de variation",
        "Nombre|Tipo de distribucion|Valor medio|Coef. Var.", "Variável|Distribuição|Média (kN/m²)|C.V.",
        "Variabile|Distribuzione|Valor medio|Coeff. di variazione", "Stochast|Kansverdeling|Gem.|Variatiecoefficient",
        "name|dist|Mean*|σ/μ", "name|dist|mean / MPa|CoV (SD ÷ mean)", "Zmienna|Rozkład|mean|cov",
    ],
)  # fmt: skip
def test_headings_in_seven_languages(header):
    assert_read(form([header.split("|"), *COV]))


@pytest.mark.parametrize(
    ("label", "names"),
    {
        "normal": "Normalverteilung|normalverteilt|Gauß-Verteilung|loi normale|normale verdeling|Gaussiana",
        "lognormal": "logarithmische Normalverteilung|Log-Normalverteilung|loi log-normale|lognormaal|Lognormal (2P)",
        "gumbel": "Gumbel (máximos)|Extremwertverteilung Typ I|Gumbel dei massimi|Valores extremos tipo 1|ExtValue1",
        "gumbel min": "Gumbel (mínimos)|Extremwert Typ I (Kleinstwerte)|EV1 min|Gumbel des minima",
        "frechet": "Fréchet|Tipo II máximos", "weibull": "Weibullverdeling|EV-III",
        "uniform": "Gleichverteilung|uniforme", "triangular": "Dreiecksverteilung|triangolare|driehoeksverdeling",
        "constant": "déterministe|costante|konstant",
    }.items(),
)  # fmt: skip
def test_distributions_in_seven_languages(label, names):
    assert {distribution_named(name).label for name in names.split("|")} == {label}


@pytest.mark.parametrize(
    ("name", "cause"),
    [("Weibull (máximos)", "maximos"), ("Normal (truncated)", "min and max"), ("Weibull à 3 paramètres", "shift"),
     ("Log-Gumbel", '"log"'), ("Normal (ln)", "both"), ("Gumbel Type II", "both"), ("half normal", "half")],
)  # fmt: skip
def test_a_distribution_with_more_words_is_refused_for_them(name, cause):
    with pytest.raises(ModelError, match=cause):
        distribution_named(name)


@pytest.mark.parametrize("section", ["headings", "distributions", "cases"])
def test_no_phrase_has_two_meanings(section):
    for language in words.LANGUAGES:
        for meaning, phrase in words.phrases(section, language):
            assert [term.meaning for term in words.terms_in(words.words_in(phrase), section)] == [meaning], phrase


@pytest.mark.parametrize(
    ("text", "role"),
    [("mean of ln X", "log_mean"), ("σ_ln", "log_sd"), ("SD of ln(X)", "log_sd"), ("σ²", "variance"),
     ("Mean-to-nominal ratio", "bias"), ("untere Grenze", "min"), ("Most likely value", "mode"), ("D.E.", "sd"),
     ("Nominal/mean", None), ("ln(mean)", None), ("log10 mean", None), ("2σ", None), ("Standard error", None),
     ("Parameter 1", None)],
)  # fmt: skip
def test_one_heading(text, role):
    assert header_of(text).role == role


def test_units():
    assert not any(units_differ(*pair) for pair in [("MPa", "N/mm²"), ("kNm", "kN·m"), ("KN/m2", "kPa"), ("SI", "m")])
    assert all(units_differ(*pair) for pair in [("kN", "N"), ("kN", "kN/m"), ("ksi", "MPa"), ("m", "mm"), ("°", "rad")])
    assert not any(map(unit_of, ["relative", "× nominal", "10³ kN", "50 yr", "mode", "ln", "%", "min"]))


@pytest.mark.parametrize(
    "table",
    [
        [[*START, "SD (relative)"], *COV],
        [[*START, "SD (% of mean)"], *PERCENT],
        [[*START, "Varianz"], ["R", "N", 300, 900], ["S", "N", 200, 1600]],
        [["name", "dist", "nominal", "mean (× nominal)", "cov"], ["R", "N", 250, 1.2, 0.1], ["S", "N", 250, 0.8, 0.2]],
        [["name", "dist", "Xk", "Fraktil (%)", "sd"], ["R", "N", 300 + 30 * U5, 5, 30],
         ["S", "N", 200, "50%", 40]],
        [["name", "dist", "5% fractile", "sd"], *([n, d, m + s * U5, s] for n, d, m, s in SD)],
        [["name", "dist", "mean (MPa)", "sd [N/mm²]"], *SD],
        [["Variable", "Distribution", "Parameters"], [None, None, "Mean", "CoV"], *COV],
        [["Variable", "Distribution"], [None, "Type", "Mean", "CoV"], *COV],
        [["Variable", None, "Statistics"], [None, "Type", "Mean", "CoV"], [None, None, "kN", "%"], *PERCENT],
        [["Variable", "Type", "Mean", "Coefficient"], [None, None, "value", "of variation"], *COV],
        [[None, None, None, "Relative"], [*START, "SD"], *COV],
        [["gamma", 1.35], ["Maximum loads, in %"], [*START, "cov"], ["Mean values"], *COV],
        [["Type", "Variable", "Símbolo", "Loi", "mean", "sd"], *(["load", "words", *row] for row in SD)],
        [["name", "R", "S"], ["distribution", "normal", "normal"], ["mean", 300, 200], ["cov (%)", 10, 20]],
        [["Variables"], [None, "unit", "R", "S"], ["Loi", None, "N", "N"], ["μ", "kN", 300, 200], ["σ", "kN", 30, 40]],
        with_column("No.", 7, 9), with_column("Page", 290, 210), with_column("Valeur de calcul", 250.5, 250.5),
        with_column("γ", 1.1, 1.5), with_column("Note: max observed", 330, 280), with_column("Lp.", 1, 2),
        with_column("Strona", 712, 914), with_column("Working", "=C2*1.1", "=C3*1.1"), with_column("x*", 264, 264),
        with_column("Source of mean", "JCSS 2001", "tests of 2001"), with_column("95% fractile", 349, 266),
        [["Variable", "Nom", "Loi", "Moyenne", "Écart-type"], *([row[0], "des mots", *row[1:]] for row in SD)],
        [[*START, "sd", "nominal", "Rel. SD"], [*SD[0], 250, 0.12], [*SD[1], 100, 0.4]],
        with_column("Mode", "bending", "shear"), [["name", "dist", "Mean (unit of X)", "SD (same unit)"], *SD],
    ],
)  # fmt: skip
def test_a_table_that_is_understood(table):
    assert_read(form(table))


@pytest.mark.parametrize(
    ("table", "kind", "mentions"),
    [
        ([["Zmienna", "Rozkład", "Średnia", "Zmienność"], *COV], "UNREAD_HEADING", ["C1 and D1", "C as mean, D as sd"]),
        ([[*START, "Odchylenie"], *SD], "UNREAD_HEADING", ["D1", "D as sd"]),
        ([["name", "dist", "mean (50 yr)", "sd"], *SD], "UNREAD_HEADING", ["C1", '"50 yr"']),
        ([["name", "dist", "mean (m)", "sd (mm)"], *SD], "UNREAD_HEADING", ["D1", "converts no units"]),
        ([[*START, "sd"], [None, None, "kN", "N"], *SD], "UNREAD_HEADING", ["converts no units"]),
        ([[*START, "sd"], SD[0], ["Zmienna", "Rozkład", "Średnia", "Zmienność"], COV[1]], "UNREAD_HEADING", ["C3"]),
        (with_column("Truncated at", None, 280), "UNREAD_COLUMN", ["column E", "Truncated at"]),
        (with_column("Cut-off", None, "≤ 280 kN"), "UNREAD_COLUMN", ["Cut-off"]),
        (with_column("Górna granica", 400, 280), "UNREAD_COLUMN", ["Górna granica"]),
        (with_column(None, None, 280), "UNREAD_COLUMN", ["column E, with no heading"]),
        (with_column("bias", 1.2, 1), "UNREAD_COLUMN", ["E2", "nominal"]),
        *((with_column(word, 1, 2), "UNREAD_COLUMN", [word]) for word in ("shape", "zero", "Var")),
        (with_column("median", 300, 190), "VALUES_DISAGREE", ["S (A3)", "median 190"]),
        ([["Lp.", "Zmienna", "Rozkład", "Średnia", "Odch."], [1, *SD[0]], [2, *SD[1]]], "UNREAD_HEADING", ["E as sd"]),
        (
            list(map(list, zip(["Zmienna", "Rozkład", "Średnia", "Odch."], *SD, strict=True))),
            "UNREAD_HEADING",
            ["row 1"],
        ),
        ([[*START, "sd (-)"], *COV], "UNHEADED_SPREAD", ["D2"]),
        ([[*START, "Rel. SD", "nominal"], [*COV[0], 250], COV[1]], "UNREAD_HEADING", ["D1", "nominal"]),
        (COV, "UNHEADED_SPREAD", ["D1", "cov"]),
    ],
)
def test_a_table_that_gets_a_warning(table, kind, mentions):
    answer = form(table)
    assert answer.warnings[0].kind is Concern[kind]
    assert [mention for mention in mentions if mention not in answer.warnings[0]] == []
    assert ask('=RELIAB_BETA("R-S", A1:J20)', {"A1": table}).value is ErrorValue.NUM


@pytest.mark.parametrize(
    ("table", "mentions"),
    [
        ([[*START, "sd"], [None, None, "MPa", "%"], *PERCENT], ["D1", "cov (%)"]),
        ([[*START, "sd"], SD[0], [None, None, None, "%"], PERCENT[1]], ["second header"]),
        ([[None, None, "ln X"], [*START, "sd"], *SD], ["only a lognormal"]),
        ([["name", "dist", "Mean strength", "sd"], *SD], ["needs a mean", "Mean strength"]),
        ([["name", "dist", "nominal", "mean (%)", "cov"], ["R", "N", 250, 120, 0.1]], ["D1", "%"]),
        ([["R", "normal"], SD[1], ["T", "normal", 1, 1]], ["R", "needs a mean"]),
        ([["name", "R", "S"], ["dist", "N", "N"], ["mean", 300, 200], ["sd", 30, -4]], ["S (C4)"]),
    ],
)
def test_a_refusal_names_the_real_cause(table, mentions):
    error = form(table).error
    assert [mention for mention in mentions if mention not in error] == []


@pytest.mark.parametrize("code", ["0%", "0.0 %", '0"%"', r"0\%"])
def test_percent_formats_in_a_file(code, tmp_path):
    def run(heading):
        rows = COV if code in ("0%", "0.0 %") else PERCENT
        cells = {"A1": [[*START, heading], *rows], "G1": '=RELIAB_BETA("R-S", A1:D3)'}
        return results(write(tmp_path / "book.xlsx", cells, formats={"D2": [[code], [code]]}))[0]

    assert [run(heading)["values"] for heading in ("cov", "CoV (%)")] == [[[approx(BETA)]]] * 2
    assert "D2 gives sd as a percentage" in run("sd")["error"]


def test_a_variable_that_is_itself_a_percentage():
    table = [[*START, "sd"], ["R", "N", 0.03, 0.003], ["S", "N", "2%", "0.4%"]]
    assert_read(form(table, formats={"C2": [["0.0%", "0.0%"]]}))


def test_the_header_above_the_range():
    assert_read(form([[*START, "cov"], *COV], "A2:D3"))
    assert_read(form([[*START, "cov"], [None, None, "kN", "%"], ["T", "N", 1, 1], ["Loads"], *PERCENT], "A5:D6"))
    assert_read(form([[*START, "cov"], ["T", "N", 1, 1], [], *SD], "A4:D5"))  # another table's
    assert_read(form([["Beam 2"], *SD], "A2:D3"))
    assert "could not be read" in message(form([["Zmienna", "Rozkład", "Średnia", "Zmienność"], *SD], "A2:D3"))


def test_a_live_result_never_rests_silently_on_a_header_that_it_does_not_follow():
    def status(table):
        return call_live("RELIAB_FORM", ["R-S", area_at("A2:D3")], {"A1": table})[2][1]

    assert status([[*START, "sd"], *SD]) == "ok"
    assert "give A1:D3" in status([[*START, "cov"], *COV])
    assert "look like a cov" in status([[*START, "sd"], *COV])


def test_small_spreads_that_are_plainly_sd_need_no_header():
    assert_read(form([["R", "N", 0.03, 0.003], ["S", "N", 0.02, 0.004]]))
    assert_read(form([["R", "N", 1, 0.3], ["S", "N", 0, 0.4]]))


def test_a_variable_with_no_mean_lives_in_its_median_and_never_in_its_logarithm():
    cells = {"A1": [["name", "dist", "median", "log sd"], ["R", "LN", 30, 0.3], ["S", "LN", 10, 0.4]], "F1": "=C2-C3"}
    assert ask("=RELIAB_BETA(F1, A1:D3)", cells).value == approx(math.log(3) / 0.5)
    cells["A1"][0][2] = "log mean"
    assert "lives in no cell" in ask("=RELIAB_BETA(F1, A1:D3)", cells).error


def test_a_sweep_tells_one_shift_from_another():
    def beta(shift):
        log_sd = math.sqrt(math.log1p((30 / (300 - shift)) ** 2))
        return math.log((300 - shift) / (220 - shift)) / log_sd - log_sd / 2

    table = [["name", "R"], ["dist", "lognormal"], ["mean", 300], ["sd", 30], ["shift", 0]]
    rows = ask('=RELIAB_SWEEP(B5, {0;100;200}, "R-220", A1:B5)', {"A1": table}).rows
    assert [row[1] for row in rows[1:]] == approx([beta(0), beta(100), beta(200)], rel=1e-5)


def test_how_a_table_was_read():
    table = [[*START, "cov", "cell", "max", "Cut-off", "Page"], [*COV[0], "=K1"], [*COV[1], None, 900, 280, 12]]
    rows = ask("=RELIAB_VARIABLES(A1:H3)", {"A1": table, "K1": 250}).rows
    assert rows[0] == ["name", "distribution", "mean", "sd", "cov", "5%", "95%", "cell"]
    assert rows[1] == approx(["R", "normal", 300, 30, 0.1, *stats.norm(300, 30).ppf([0.05, 0.95]), "S!K1"])
    assert (rows[2][1], rows[2][7]) == ("normal, max 900", "S!C3")
    assert [row[:2] for row in rows[3:5]] == [
        ["passed over", 'column G, "Cut-off"; column H, "Page"'],
        ["read as", "column A as name, B as distribution, C as mean, D as cov, E as cell, F as max"],
    ]
    assert rows[5][1].startswith("warning: the numbers in column G")
    assert ask("=RELIAB_VARIABLES(A1:D1)", {"A1": table}).rows[0][1] is ErrorValue.VALUE


TABLES = [
    {"mean": (355, 150), "cov": (0.1, 0.2), "max": (None, 210)},
    {"mean": (355, 150), "sd": (35, 30), "shift": (200, 0), "min": (300, 0)},
    {"median": (355, 150), "variance": (1200, 900)},
    {"nominal": (300, 100), "bias": (1.2, 1.5), "cov": (0.1, 0.2)},
    {"nominal": (300, 230), "fractile": (0.05, 0.98), "cov": (0.1, 0.2)},
    {"mode": (355, 150), "sd": (35, 30), "max": (500, 210)},
]
FOREIGN = ["Średnia", "Отклонение", "平均", "Hajonta", "xyz", "A", "Col 4", "Parameter", "?", None]
REMARKS = ["kN", "-", "assumed", "×1000", "50 yr", "per mille", "‰", "squared", "of tests", "mode", "ln", "%", "2σ"]


def reworded(role, rng):
    """The same thing in other words, or words that xlrel may not know; never the name of another role."""
    listed = [
        p for language in words.LANGUAGES for meaning, p in words.phrases("headings", language) if meaning == role
    ]
    text = rng.choice(listed)
    place = rng.randrange(len(text))
    changed = rng.choice(
        [text, text.upper(), f"{text} ({rng.choice(REMARKS)})", f"{text}, {rng.choice(REMARKS)}", rng.choice(FOREIGN),
         f"{text} {rng.choice(FOREIGN)}", f"{text[:place]}q{text[place:]}"]
    )  # fmt: skip
    says_percent = changed is not None and "%" in changed and role in ("cov", "fractile")
    return text if says_percent else changed


def test_no_change_of_heading_alone_gives_another_beta_without_a_message():
    rng, silent = random.Random(0), 0
    for _ in range(600):
        columns = {"name": ("R", "S"), "distribution": ("lognormal", "gumbel"), **rng.choice(TABLES)}
        roles = list(columns)
        if rng.random() < 0.3:
            rng.shuffle(roles)
        rows = [list(row) for row in zip(*map(columns.get, roles), strict=True)]
        usual = form([roles, *rows])
        assert message(usual) == ""
        chosen = rng.sample(roles, rng.choice([1, 1, 2, len(roles)]))
        table = [[reworded(role, rng) if role in chosen else role for role in roles], *rows]
        answer = rng.choice(
            [lambda t: form(t), lambda t: form(t, "A2:J3"), lambda t: form([list(c) for c in zip(*t, strict=True)])]
        )(table)
        has_no_header = all(heading is None for heading in table[0][2:])  # then mean and sd are the rule
        if not message(answer) and not has_no_header:
            silent += 1
            assert labelled(answer)["beta"] == approx(labelled(usual)["beta"], rel=1e-9), table
    assert 100 < silent < 500
