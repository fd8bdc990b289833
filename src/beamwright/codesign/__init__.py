"""The design, its one evaluation, and the stages that improve it."""
