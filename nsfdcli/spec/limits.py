"""Sizes past which input is refused. Each is far above real use; docs/spec.md lists them."""

FILE_BYTES = 1_000_000
YAML_VALUES = 100_000  # counted with aliases expanded
YAML_DEPTH = 20
FORMULA_LENGTH = 20_000
FORMULA_DEPTH = 60
COMPARTMENTS = 1_000
GROUPS = 5_000  # along one axis
# Counted group by group. Past COMPARTMENTS, a model is only simulated.
GROUPED_COMPARTMENTS = 200_000
WRITTEN_OUT = 10_000  # for a step that solves for all groups at once
TERMS = 20_000  # of one equation, multiplied out
STEPS = 10**10
STOPS = 10**7  # interventions, switches and saved times of one run
EVENTS = 10**6  # that fire in one run
SAVED_VALUES = 2 * 10**8
VOLTERRA_VALUES = 2 * 10**7  # steps times equations
MEMBERS = 2 * 10**7
DATA_BYTES = 20_000_000
ADAPTIVE_STEPS = 10**8
