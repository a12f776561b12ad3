"""Lines and pipelines: what is sent each way, and what arrives."""

from dataclasses import dataclass

from linopy import LinearExpression

from forebay.case.topology import on_a_loop
from forebay.model.builder import Array, Builder
from forebay.model.savings import report_saving

# Against 1 for each unit stored: losing energy in a circle is no way to avoid spilling.
_TIE_COST_OF_SENDING = 0.1
# For each carrier: what a link is, and the unit of its limits in a column's name and in words.
_KINDS = {"power": ("line", "mw", "MW"), "gas": ("pipeline", "dam3_per_day", "dam3/day")}


@dataclass(frozen=True)
class Link:
    """Where there is one signed flow, it is `forward`, and `sent` means nothing."""

    forward: LinearExpression
    reverse: LinearExpression
    flow: LinearExpression  # sent forward, less sent back
    sent: LinearExpression  # both ways together
    lost: LinearExpression


def add_link(
    b: Builder,
    carrier: str,
    name: str,
    ends: tuple[Array, Array],
    limits: tuple[Array, Array],
    loss: Array,
    each_way: Array,
    passive: Array,
) -> Link:
    """Add one signed flow where sending is free.

    Otherwise add one flow each way, or a loss would create energy.

    A link on a loop has a flow each way too, so that the least can be sent on a tie. A `passive` one need
    not: its flow follows from angles or pressures, and cannot circle by itself.
    """
    ahead, back = (b.by_block(limit) for limit in limits)
    may_circle = b.by_block(ends[0].copy(data=on_a_loop(ends[0].values, ends[1].values)) & ~passive)
    two_flows = b.by_block((loss > 0) | each_way) | may_circle
    forward = b.variable(name, (-back).where(~two_flows, 0.0), ahead)
    reverse = b.variable(f"reverse_{name}", 0.0, back, two_flows)
    b.inject(carrier, reverse * (1 - loss) - forward, ends[0])
    b.inject(carrier, forward * (1 - loss) - reverse, ends[1])
    sent = forward + reverse
    b.tie_costs.append(sent * (_TIE_COST_OF_SENDING * (may_circle | (two_flows & (back > 0)))))
    b.waste.append((forward, reverse))
    if may_circle.any():
        b.waste += [(way.where(may_circle),) * 2 for way in (forward, reverse)]
    kind, suffix, unit = _KINDS[carrier]
    # To put a passive link in service would tie its ends together, which is no small change.
    valued = (ahead + back > 0) | ~passive
    report_saving(b, f"{kind}_forward_saving", forward, valued, (f"{kind}s", f"max_{suffix}"), unit)
    backward = reverse - forward * ~two_flows
    report_saving(b, f"{kind}_reverse_saving", backward, valued, (f"{kind}s", f"max_reverse_{suffix}"), unit)
    return Link(forward, reverse, forward - reverse, sent, sent * loss)
