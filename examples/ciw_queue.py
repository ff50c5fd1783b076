"""Intervals on the waits of a Ciw M/M/2 queue, which runs until they are narrow enough.

Run: python examples/ciw_queue.py
"""

import math

import ciw

import streamuq as uq

LOAD = 0.5  # Of each of two servers, whose service rate is 1.

wait, late = uq.Mean(), uq.Probability(above=1)


class ObservedNode(ciw.Node):
    """Reports each wait as service begins, so the waits come in order of time."""

    def attach_server(self, server, individual):
        super().attach_server(server, individual)
        waited = self.now - individual.arrival_date
        wait.update(waited)
        late.update(waited)


network = ciw.create_network(
    arrival_distributions=[ciw.dists.Exponential(2 * LOAD)],
    service_distributions=[ciw.dists.Exponential(1)],
    number_of_servers=[2],
)
ciw.seed(0)
simulation = ciw.Simulation(network, node_class=ObservedNode)

rule = uq.StoppingRule([wait, late], relative=0.2, method="auto", max_n=100_000)
while not rule.done:
    simulation.simulate_until_max_time(simulation.current_time + 500)

print(f"stopped at time {simulation.current_time:,.0f}: {rule.result.reason}")
delayed, decay = 2 * LOAD**2 / (1 + LOAD), 2 * (1 - LOAD)  # Erlang's C formula.
rows = [
    ("mean wait", delayed / decay, rule.interval[0]),
    ("P(wait > 1)", delayed * math.exp(-decay), rule.interval[1]),
]
for name, exact, interval in rows:
    print(f"{name:14}exact {exact:.3f}   {interval}")
