"""The account of a whole model: what was in it, what is in the case, and where the rest went."""

from dataclasses import asdict, astuple

import pandas as pd

from feeder.importers.draft import MERGED, Draft, ModelSize

_ROUNDING = 1e-9
_NOTABLE_LENGTH = 0.01  # of the model's


def whole_model(draft: Draft) -> ModelSize:
    return sum(draft.lost.values(), ModelSize.of(draft.branches, draft.loads))


def account_of(draft: Draft, model: ModelSize) -> pd.DataFrame:
    """A row for the model, one for each loss or addition, and one for the case, which is the sum of those above it."""
    case = ModelSize.of(draft.branches, draft.loads)
    rows = {"In the model": astuple(model)}
    rows |= {
        why: tuple(0 - figure for figure in astuple(lost)) for why, lost in draft.lost.items() if lost != ModelSize()
    }
    added = zip(astuple(whole_model(draft)), astuple(model), strict=True)
    filled = tuple(now - was if abs(now - was) > _ROUNDING * abs(was) else 0 for now, was in added)
    rows |= {"Filled in by the import": filled} if any(filled) else {}
    rows["In the case"] = astuple(case)
    return pd.DataFrame.from_dict(rows, orient="index", columns=list(asdict(case))).rename_axis("part")


def note_losses(draft: Draft, model: ModelSize) -> None:
    """A caveat, where the case lacks some of the model's loads or a notable part of its length."""
    notable = {
        why: lost
        for why, lost in draft.lost.items()
        if lost.loads or (why != MERGED and lost.length_km > _NOTABLE_LENGTH * model.length_km)
    }
    if notable:
        case = ModelSize.of(draft.branches, draft.loads)
        reasons = "; ".join(f"{why[0].lower()}{why[1:]} ({_in_words(lost)})" for why, lost in notable.items())
        length = f" and {case.length_km:,.5g} of its {model.length_km:,.5g} km" if model.length_km else ""
        draft.caveat(
            "part of the model",
            f"the case holds {case.loads:,} of the model's {model.loads:,} loads{length}, and no index counts the "
            f"rest: {reasons}",
            draft.loss_remedy,
        )


def _in_words(part: ModelSize) -> str:
    words = [f"{part.length_km:,.5g} km"] if part.length_km else []
    words += [
        f"{n:,.0f} {unit}{'s' * (n != 1)}" for n, unit in ((part.loads, "load"), (part.customers, "customer")) if n
    ]
    return ", ".join([*words, *([f"{part.demand_kw:,.6g} kW"] if part.demand_kw else [])])
