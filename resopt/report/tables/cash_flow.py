"""The yearly cash-flow table."""

import pandas as pd

from resopt.problem.economics.valuation import FLUID_STREAMS, OPERATION, CashFlow, Valuation


def cash_flow_table(valuation: Valuation, flows: dict[str, CashFlow]) -> pd.DataFrame:
    """Return a row for each schedule and calendar year, in which costs are negative."""
    years = {name: _by_year(valuation, flow) for name, flow in flows.items()}
    table = pd.concat(years, names=["schedule"]).reset_index()
    return table.rename(columns=lambda heading: heading.lower().replace(" ", "_"))


def _by_year(valuation: Valuation, flow: CashFlow) -> pd.DataFrame:
    periods = pd.DataFrame(
        {
            "year": [valuation.year_of(day) for day in (flow.start_days + flow.end_days) / 2],
            "days": flow.volumes[OPERATION],
            **{f"{s.name} {s.unit(valuation.units)}": flow.volumes[s] for s in FLUID_STREAMS},
            **{s.name: flow.volumes[s] for s in valuation.priced},
            **{f"{s.name} cash": flow.cash[s] for s in flow.cash},
            "net cash": flow.net,
            "discounted cash": flow.net * flow.discount,
        }
    )
    # Adding zero turns a cost of -0.0 into 0.0.
    years = periods.groupby("year").sum() + 0.0
    return years.assign(cumulative_discounted_cash=years["discounted cash"].cumsum())
