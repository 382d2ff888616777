"""The customers and the average demand of imported loads, where the model does not give them."""

import math

from feeder.importers.draft import Draft, Values, average_of, remark
from feeder.tables.problems import name_some, refusal

KW_PER_CUSTOMER = 2.0  # a round stand-in: with one figure for all loads, the indices hardly depend on it


def check_choices(kw_per_customer: float | None, load_factor: float | None) -> None:
    if kw_per_customer is not None and not 1e-6 <= kw_per_customer < math.inf:
        raise refusal("kw_per_customer must be above 0", "Give the demand of one customer", value=str(kw_per_customer))
    if load_factor is not None and not 0 < load_factor <= 1:
        remedy = "Give the average demand over the peak, such as 0.45"
        raise refusal("load_factor must be above 0 and at most 1", remedy, value=str(load_factor))


def take_out_generation(draft: Draft) -> None:
    """A load that gives power is interrupted like any other, so it keeps its customers."""
    giving = [load for load in draft.loads if min(load.get("peak_kw", 0), load.get("avg_kw", 0)) < 0]
    for load in giving:
        draft.generation_kw[load["id"]] = -min(load.get("peak_kw", 0), load.get("avg_kw", 0))
        load |= {name: 0.0 for name in ("peak_kw", "avg_kw") if load.get(name, 0) < 0}
        if load.get("peak_kw") == 0 and "peak_kvar" in load:
            load["peak_kvar"] = 0.0
    remark(draft.assumed, "Loads that give power keep their customers, and have no demand", (g["id"] for g in giving))
    if draft.generation_kw:
        total_kw = sum(draft.generation_kw.values())
        size = f", {total_kw:,.6g} kW in all" if total_kw else ""
        draft.caveat(
            "generation",
            f"the model's generation and storage are left out ({name_some(draft.generation_kw, 4)}{size}), so they "
            "relieve no transfer, and supply an island only as far as the table `backups` says",
            "Give any that can hold an island a row there, with a success_prob above 0",
        )


def add_empty_load(draft: Draft) -> None:
    """A case needs a load, and the user needs the network to put the real ones on."""
    draft.loads.append(load := {"id": "no_load", "node": draft.sources[0]["node"], "customers": 0, "avg_kw": 0.0})
    message = "the model has no loads, so the case has one empty load, and its indices mean nothing yet"
    draft.caveat("no loads", message, "Replace it with the real loads", [load])


def count_customers(draft: Draft, kw_per_customer: float | None) -> None:
    def demand_kw(load: Values) -> float:
        return draft.generation_kw.get(load["id"]) or average_of(load) or load.get("peak_kw", 0.0)

    each = kw_per_customer or KW_PER_CUSTOMER
    guessed = [load for load in draft.loads if kw_per_customer or "customers" not in load]
    guessed = [load for load in guessed if load.keys() & {"avg_kw", "monthly_kwh", "peak_kw"}]
    guessed = [load for load in guessed if math.isfinite(demand_kw(load))]
    for load in guessed:
        load["customers"] = max(1, round(demand_kw(load) / each)) if demand_kw(load) else 0
    if not guessed:
        return
    which = "every load" if len(guessed) == len(draft.loads) else name_some(load["id"] for load in guessed)
    draft.assumed.append(f"One customer is counted for each {each:g} kW of {which}.")
    draft.caveats = [c for c in draft.caveats if not (kw_per_customer and c.columns == ("customers",))]
    draft.caveat(
        "customers",
        f"the customers are invented, one for each {each:g} kW of {which}, so SAIFI and SAIDI weigh the loads by "
        "their demand",
        "Fill in `customers` in the case's loads",
        (load for load in guessed if load["customers"]),
        "customers",
    )


def set_averages(draft: Draft, load_factor: float | None) -> None:
    """The user's load factor comes first, then the model's own for each load, and then 1."""
    profiled: list[Values] = []
    flat: list[Values] = []
    for load in draft.loads:
        own, average_kw = load.pop("load_factor", None), average_of(load)
        if "peak_kw" not in load:
            load |= {"peak_kw": average_kw / load_factor} if load_factor and average_kw else {}
        elif average_kw is None:
            load["avg_kw"] = load["peak_kw"] * (load_factor or (1.0 if own is None else own))
            if load["peak_kw"] and not load_factor:
                (flat if own is None else profiled).append(load)
    if load_factor:
        draft.assumed.append(
            f"The load factor is {load_factor:g}, as was asked, wherever the model gives only a peak or an average."
        )
    if profiled:
        mean = sum(load["avg_kw"] for load in profiled) / sum(load["peak_kw"] for load in profiled)
        draft.assumed.append(
            f"The load factor is {mean:.2g} over {len(profiled):,} loads, each from {draft.load_factors_from}."
        )
    which = "a load's peak" if not profiled else "the peak of {}"
    draft.caveat(
        "load factor",
        f"the model gives no load factor, so {which} is taken as its average too, which overstates ENS and ECOST",
        "Fill in `avg_kw` in the case's loads, or import with --load-factor",
        flat,
        "avg_kw",
    )
