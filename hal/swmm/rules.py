"""Take a model's own control rules off our gates, since SWMM would let them overrule us."""

from collections.abc import Collection, Iterator

from hal.errors import InputError
from hal.swmm.inp import Inp

_Row = list[str]
_BRANCHES = ("THEN", "ELSE")


def set_aside_rules(model: Inp, gates: Collection[str]) -> list[str]:
    """Remove every action on these gates, and keep all others. Returns the rules that changed."""
    ours = {name.upper() for name in gates}
    kept: list[_Row] = []
    changed = []
    for rule in _rules(model.rows("CONTROLS")):
        rest = _without(model, rule, ours)
        if len(rest) != len(rule):
            changed.append(" ".join(rule[0][1:]))
        kept += rest
    if changed:
        model.set_rows("CONTROLS", kept)
    return changed


def set_aside_switches(model: Inp, gates: Collection[str]) -> list[str]:
    """Remove these pumps' start and stop depths. Returns the pumps that had any."""
    ours, rows = {name.upper() for name in gates}, model.rows("PUMPS")
    switched = [
        row for row in rows if row[0].upper() in ours and any(w.strip("0.") for w in row[5:7])
    ]
    for row in switched:
        del row[5:]
    if switched:
        model.set_rows("PUMPS", rows)
    return [row[0] for row in switched]


def moved_by_rules(model: Inp) -> set[str]:
    """The names of the links, in capitals."""
    actions = (row for row in model.rows("CONTROLS") if len(row) > 3)
    moved, acting = set(), False
    for row in actions:
        acting = row[0].upper() in _BRANCHES or (acting and row[0].upper() == "AND")
        moved |= {row[2].upper()} if acting else set()
    return moved


def _rules(rows: list[_Row]) -> Iterator[list[_Row]]:
    """Each rule's rows. A named variable or expression stands alone."""
    rule: list[_Row] = []
    for row in rows:
        if rule and row[0].upper() in ("RULE", "VARIABLE", "EXPRESSION"):
            yield rule
            rule = []
        rule.append(row)
    if rule:
        yield rule


def _without(model: Inp, rule: list[_Row], gates: Collection[str]) -> list[_Row]:
    rest: list[_Row] = []
    branch, acting = "", set()
    for row in rule:
        keyword = row[0].upper()
        branch = keyword if keyword in _BRANCHES else branch
        if not branch or keyword == "PRIORITY":
            rest.append(row)
        elif len(row) < 3 or row[2].upper() not in gates:
            rest.append(["AND" if branch in acting else branch, *row[1:]])
            acting.add(branch)
    if acting == {"ELSE"}:
        raise InputError(
            f"{model.path}: [CONTROLS] {' '.join(rule[0])} moves a site gate under THEN, and "
            "something else only under ELSE. Write that as a rule of its own."
        )
    return rest if acting or not branch else []
