"""A production network, whose nodes' pressures are the THP limits of their groups' wells."""

from dataclasses import dataclass, field, replace

from resopt.deck.model import Deck


@dataclass(frozen=True)
class Network:
    first_day: float = 0.0
    branches: dict[str, tuple[str, int]] = field(default_factory=dict)
    """For each node: the next one on the way to the separator, and the lift table between them."""
    fixed_pressures: dict[str, float] = field(default_factory=dict)
    """In deck units."""
    adds_lift_gas: dict[str, bool] = field(default_factory=dict)

    def feeding(self, node: str) -> list[str]:
        return [other for other, (next_node, _) in self.branches.items() if next_node == node]


def read_networks(deck: Deck) -> list[Network]:
    """Give the network as it is after each of the deck's changes to it."""
    networks = [Network()]
    for event in deck.events:
        if event.keyword not in ("BRANPROP", "NODEPROP") or event.action:
            continue
        network = replace(networks[-1], first_day=event.day)
        node = event.pattern
        if event.keyword == "BRANPROP":
            branches = {key: value for key, value in network.branches.items() if key != node}
            if table := int(event.number_in("VFP_TABLE")):
                branches[node] = event.name_in("UPTREE_NODE"), table
            network = replace(network, branches=branches)
        else:
            pressures = {key: p for key, p in network.fixed_pressures.items() if key != node}
            if pressure := event.number_in("PRESSURE"):
                pressures[node] = pressure
            adds = {node: event.name_in("ADD_GAS_LIFT_GAS").upper().startswith("Y")}
            network = replace(
                network, fixed_pressures=pressures, adds_lift_gas=network.adds_lift_gas | adds
            )
        networks.append(network)
    return networks
