"""The early phase, in which chance decides: generating functions of the branching process."""
