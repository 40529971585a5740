"""Which views predict from which."""

from mvrc._structure.plan import ViewPlan


def plan_views(count: int, *, inter_view: bool) -> tuple[ViewPlan, ...]:
    """I-P for two views, I-B-P for three, and onward, in coding order: 0, 2, 1, 4, 3 …"""
    plans = [ViewPlan(0)]
    for even in range(2, count, 2):
        plans += [ViewPlan(even, (even - 2,)), ViewPlan(even - 1, (even - 2,), (even,))]
    if count % 2 == 0:
        plans.append(ViewPlan(count - 1, (count - 2,)))
    return tuple(plans if inter_view else (ViewPlan(plan.view) for plan in plans))
