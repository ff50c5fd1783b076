"""Intervals on a salabim M/M/1 queue: the waits as they happen, the queue length from its monitor.

Run: python examples/salabim_queue.py
"""

import salabim as sim

import streamuq as uq

LOAD = 0.5  # The arrival rate; the service rate is 1.


class Customer(sim.Component):
    def process(self):
        self.request(server)
        wait.update(env.now() - self.creation_time())
        self.hold(sim.Exponential(1))


env = sim.Environment(random_seed=0, yieldless=True)
server = sim.Resource("server")
sim.ComponentGenerator(Customer, iat=sim.Exponential(rate=LOAD))

wait = uq.Mean()
rule = uq.StoppingRule(wait, relative=0.2, method="auto", max_n=100_000)
while not rule.done:
    env.run(duration=500)

# A level monitor holds the time of each change and the new level, and ends at the present.
times, levels = server.requesters().length.tx()
queue_length = uq.TimeAverage()
queue_length.update_many(levels, t=times)

print(f"stopped at time {env.now():,.0f}: {rule.result.reason}")
rows = [
    ("mean wait", LOAD / (1 - LOAD), rule.interval),
    ("queue length", LOAD**2 / (1 - LOAD), queue_length.interval(method="auto")),
]
for name, exact, interval in rows:
    print(f"{name:14}exact {exact:.3f}   {interval}")
