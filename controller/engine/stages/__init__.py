"""The stages of one decision, a module each: validate, interpret, estimate, propose, guard, pace, bound.

A scale-in is refused in `scale_in_guards.py`, and delayed in `pace.py`. A stage that changes the number of replicas
also sets the decision's reason.
"""
