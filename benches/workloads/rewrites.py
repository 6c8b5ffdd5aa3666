"""Other ways to write the same rules. None of them should change the cost by much."""

import itertools
import random
import re
from collections.abc import Callable, Iterator

#: A head, and the literals of its body.
Rule = tuple[str, list[str]]


def parse(rules: str) -> list[Rule]:
    halves = (rule.split(":-") for rule in rules.split(".") if rule.strip())
    # A comma separates literals unless a bracket closes before the next one opens.
    return [(head.strip(), re.split(r",\s*(?![^(]*\))", body.strip())) for head, body in halves]


def show(rules: list[Rule]) -> str:
    return " ".join(f"{head} :- {', '.join(body)}." for head, body in rules)


def variables(*texts: str) -> set[str]:
    return set(re.findall(r"\b[A-Z]\b", " ".join(texts)))


def is_atom(literal: str) -> bool:
    return re.match(r"[a-z]\w*\(", literal) is not None


def with_view(name: str, rule: Rule, choose: Callable[[list[tuple[str, str]]], tuple[str, str]]) -> list[Rule]:
    """Names two atoms that share a variable. The view keeps only the columns that the rest needs, unless matches are counted."""
    head, body = rule
    pairs = [(a, b) for a, b in itertools.combinations(filter(is_atom, body), 2) if variables(a) & variables(b)]
    if len(body) < 3 or not pairs:
        return [rule]
    part = choose(pairs)
    rest = [literal for literal in body if literal not in part]
    kept = variables(*part) if re.search(r"#sum|#count\(\)", head) else variables(*part) & variables(head, *rest)
    view = f"{name}({', '.join(sorted(kept))})"
    return [(view, list(part)), (head, [view, *rest])]


def rewrites(text: str) -> Iterator[tuple[str, str]]:
    """Each with its name."""
    rules, dice = parse(text), random.Random(text)
    yield "as written", show(rules)
    yield "reversed", show([(head, body[::-1]) for head, body in rules])
    yield "shuffled", show([(head, dice.sample(body, len(body))) for head, body in rules])
    for name, choose in [("first pair as a view", lambda pairs: pairs[0]), ("last pair as a view", lambda pairs: pairs[-1])]:
        yield name, show([it for number, rule in enumerate(rules) for it in with_view(f"part{number}", rule, choose)])
