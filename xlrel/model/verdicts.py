"""A limit state that shows a word or a truth value: which of those are failure, and the margin behind them."""

from collections.abc import Sequence
from functools import lru_cache
from typing import Any, NamedTuple

from xlrel.core.diagnostics import Concern, Diagnostic
from xlrel.core.errors import ModelError, listing, quoted, suggestion
from xlrel.core.words import terms_in, words_in
from xlrel.formula.values import Choice, Joined, Unsupported, caught, listed, number_in_text, to_number, to_text
from xlrel.graph.nodes import Node, as_node
from xlrel.graph.regions import margin_where

SIDES = ("below", "above")
_MARKS = str.maketrans(dict.fromkeys("✓✔✅☑", " ok ") | dict.fromkeys("✗✘❌✖✕☒", " ng "))
_SHORT_WORDS, _LONG_WORDS = 20, 70
_NO_VERDICT = ("", "-", "--", "–", "—", "n/a", "na", "n.a.")


class Reading(NamedTuple):
    """`expression` is the limit state's number, or if it is a verdict the margin that was built for it."""

    expression: Node
    failing: tuple[str, ...] = ()
    diagnostics: tuple[Diagnostic, ...] = ()


def is_verdict(outcome: Node | Choice, fails: str) -> bool:
    """Tell whether the limit state shows a verdict, and not a margin.

    A number that is sometimes text is a verdict only if `fails` names that text, and a flag of 1 or 0 only if `fails`
    is a number.
    """
    if isinstance(outcome, Choice) and (bool in map(type, outcome.options) or not _has_numbers(outcome)):
        return True
    if isinstance(outcome, Choice) and any(_is_named(option, fails) for option in outcome.options):
        return True
    return number_in_text(fails) is not None


@lru_cache(maxsize=64)
def read(outcome: Node | Choice, fails: str, name: str) -> Reading:
    try:
        if not is_verdict(outcome, fails):
            return Reading(as_node(caught(to_number, outcome)))
        choice = _as_choice(outcome, fails, name)
        failing = _failing(choice.options, fails, name)
        margin = margin_where(choice.selector, frozenset(map(float, failing)))
    except Unsupported as reason:
        raise ModelError(f"{name} uses {reason}, which xlrel cannot compute") from None
    except RecursionError:
        raise ModelError(f"{name} joins too many conditions; give the margins to RELIAB_SYSTEM instead") from None
    words = tuple(_text(choice.options[place]) for place in failing)
    if not isinstance(margin, Node):
        how_often = "always" if margin < 0 else "never"
        raise ModelError(f"{name} {how_often} shows {' or '.join(map(quoted, words))}, but for an exact tie")
    others = [option for place, option in enumerate(choice.options) if place not in failing]
    return Reading(margin, words, tuple(_left_out(others, words, name)))


def check_fails(outcomes: Sequence[Node | Choice], fails: str, name: str) -> None:
    """Refuse the option `fails` if it names a word that none of the limit states can show."""
    if fails in SIDES or number_in_text(fails) is not None:
        return
    options = [option for outcome in outcomes if isinstance(outcome, Choice) for option in outcome.options]
    if not options:
        raise ModelError(
            f"fails={quoted(fails)}{suggestion(fails, SIDES)} names a verdict, but {name} is a number; "
            "write fails=above or fails=below"
        )
    if not any(_text(option).casefold() == fails.casefold() for option in options):
        for word in fails.split("|"):
            if not any(_is_named(option, word) for option in options):
                raise ModelError(f"{name} never shows {quoted(word.strip())}; it can show {_listed(options)}")


def _listed(options: Sequence[Any]) -> str:
    are_told_apart = len({quoted(_text(option), _SHORT_WORDS) for option in options}) == len(set(map(_text, options)))
    length = _SHORT_WORDS if are_told_apart else _LONG_WORDS
    return listing([_text(option) if type(option) is bool else quoted(_text(option), length) for option in options])


def _has_numbers(choice: Choice) -> bool:
    return any(type(option) in (float, Node) for option in choice.options)


def _as_choice(outcome: Node | Choice, fails: str, name: str) -> Choice:
    try:
        return outcome if isinstance(outcome, Choice) else listed(outcome, "a number")
    except Unsupported:
        raise ModelError(f"{name} is no flag, so fails={fails} cannot be met; write threshold={fails}") from None


def _text(option: Any) -> str:
    return "a number" if type(option) in (Node, Joined) else " ".join(to_text(option).split())


def _is_named(option: Any, fails: str) -> bool:
    """Tell whether `fails`, a list joined by |, names this option. Letter case, spaces and punctuation do not count."""
    text = _text(option).casefold()
    if type(option) is float:
        return option in map(number_in_text, fails.split("|"))
    letters = "".join(words_in(text))
    return any(
        text == " ".join(word.split()) or (letters.isalpha() and letters == "".join(words_in(word)))
        for word in (fails.casefold(), *fails.casefold().split("|"))
    )


def _meanings(option: Any) -> list[str | None]:
    words = [word for word in words_in(option.translate(_MARKS)) if word.isalnum()] if type(option) is str else []
    return [term.meaning for term in terms_in(words, "verdicts") if term.meaning != "neutral"]


def is_usual_verdict(text: str) -> bool:
    return _holds(text) is not None


def _holds(option: Any) -> bool | None:
    """Return True for a usual word for passing, False for one for failing, and None for anything else."""
    meanings = _meanings(option)
    if meanings[:1] == ["negation"] and set(meanings[1:]) == {"holds"}:
        return False
    return True if set(meanings) == {"holds"} else False if set(meanings) == {"fails"} else None


def _failing(options: Sequence[Any], fails: str, name: str) -> list[int]:
    if named := [place for place, option in enumerate(options) if _is_named(option, fails)]:
        # Two options may differ in their punctuation alone, as "OK" and "OK?" do.
        exact = [place for place in named if _text(options[place]).casefold() == fails.casefold()]
        return exact if len(named) == len(options) and exact else named
    if number_in_text(fails) is not None:
        raise ModelError(f"{name} never shows {fails}; it can show {_listed(options)}")
    # An IF with no third argument gives FALSE.
    said = [option for option in options if option is not False and _text(option).lower() not in _NO_VERDICT]
    if set(map(_holds, said)) == {True, False}:
        return [place for place, option in enumerate(options) if _holds(option) is False]
    if all(type(option) is bool for option in options):
        raise ModelError(
            f"{name} gives TRUE or FALSE; say which is failure with the option fails=TRUE or fails=FALSE, "
            "or give the margin itself, such as R - S"
        )
    unsafe = [text for option in options if _holds(option) is not True and (text := _text(option))]
    example = f"fails={'|'.join(unsafe)}" if 0 < len(unsafe) < len(options) else "fails= and that word"
    raise ModelError(f"{name} can show {_listed(options)}; say which is failure with the option {example}")


def _left_out(others: Sequence[Any], failing: Sequence[str], name: str) -> list[Diagnostic]:
    """Warn if one of the `others`, which were taken as safe, also looks like a word for failure."""
    if len(others) < 2:
        return []
    starts = {word for text in failing for word in words_in(text)[:1]}
    return [
        Diagnostic(
            Concern.FAILURE_UNCLEAR,
            f"{name} can also show {quoted(option)}, which was taken as safe; "
            f"if it is failure too, write fails={'|'.join([*failing, _text(option)])}",
            [name],
        )
        for option in others
        if type(option) is str
        and "holds" not in _meanings(option)[:1]
        and (not {"fails", "negation"}.isdisjoint(_meanings(option)) or not starts.isdisjoint(words_in(option)[:1]))
    ][:1]
